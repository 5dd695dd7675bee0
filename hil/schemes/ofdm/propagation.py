"""Expectation propagation between carriers and samples: ours, not the paper's.

The unknowns are pairs (x, c), the signal and what clipping adds. The carriers know that x is QAM and that
x + c was heard; the samples know that c follows from x. Each side sums up what it knows as a Gaussian:
a linear term for every pair, and one real 2 x 2 precision, stored as (xx, xc, cc), for the whole symbol.
"""

import math

import numpy as np
import scipy.fft

from hil.dsp.arrays import Integers, Reals, Samples, kernel
from hil.schemes.ofdm.clipping import Clipper

_ROUNDS = 12
# Only on the variance that each side can drive to 0: on the other it would outweigh what was learned.
_FLOOR = 1e-6
_SETTLED = 1e-5  # mean variance of the carriers' symbols


@kernel
def _pam(centre: float, precision: float, side: int, spacing: float) -> tuple[float, float]:
    """Posterior mean and variance on one axis, summed outward from the nearest level."""
    nearest = min(max(math.floor(centre / spacing + side / 2), 0), side - 1)
    level = (nearest - (side - 1) / 2) * spacing
    total, first, second = 1.0, 0.0, 0.0
    for direction in (-1, 1):
        for steps in range(1, (side - nearest) if direction > 0 else nearest + 1):
            offset = direction * steps * spacing
            exponent = precision * offset * (2 * (centre - level) - offset)
            if exponent < -16:
                break
            weight = math.exp(exponent)
            total, first, second = total + weight, first + weight * offset, second + weight * offset**2
    return level + first / total, second / total - (first / total) ** 2


@kernel
def _extrinsic(means: Samples, xx: float, xc: float, cc: float, linear: Samples, precision: Reals) -> None:
    """Replace the incoming message with the posterior less that message."""
    determinant = xx * cc - xc * xc
    a, b, d = cc / determinant, -xc / determinant, xx / determinant
    for k in range(linear.shape[1]):
        linear[0, k] = a * means[0, k] + b * means[1, k] - linear[0, k]
        linear[1, k] = b * means[0, k] + d * means[1, k] - linear[1, k]
    precision[0], precision[1], precision[2] = a - precision[0], b - precision[1], d - precision[2]


@kernel
def _carrier_step(
    heard: Samples,
    noise: Reals,
    side: int,
    linear: Samples,
    precisions: Reals,
    symbols: Samples,
    going: Integers,
) -> None:
    """`noise` is negative on guard carriers, where x is 0 and nothing is heard."""
    size, spacing = heard.shape[1], math.sqrt(6 / (side * side - 1))
    means = np.empty((2, size), np.complex128)
    for n in range(len(heard)):
        pxx, pxc, pcc = precisions[n]
        slope, spread = -pxc / pcc, 1 / pcc  # of c, given x
        own = pxx + slope * pxc
        xx = xc = cc = 0.0
        for k in range(size):
            offset = linear[n, 1, k] * spread
            x, doubt, share = 0j, 0.0, 0.0
            if noise[n, k] >= 0:
                trust = 1 / (spread + noise[n, k])
                precision = max(own + (1 + slope) ** 2 * trust, 1e-3)
                centre = (
                    linear[n, 0, k] + slope * linear[n, 1, k] + (1 + slope) * trust * (heard[n, k] - offset)
                )
                re, re_doubt = _pam(centre.real / precision, precision, side, spacing)
                im, im_doubt = _pam(centre.imag / precision, precision, side, spacing)
                x, doubt, share = complex(re, im), re_doubt + im_doubt, spread * trust
            lean = (1 - share) * slope - share
            means[0, k], means[1, k] = x, share * heard[n, k] + (1 - share) * offset + lean * x
            symbols[n, k] = x
            xx, xc, cc = xx + doubt, xc + lean * doubt, cc + lean**2 * doubt + spread * (1 - share)
        _extrinsic(means, xx / size + _FLOOR, xc / size, cc / size, linear[n], precisions[n])
        pxx, pxc, pcc = precisions[n]
        going[n] = xx / size > _SETTLED and pxx > 0 and pxx * pcc > pxc**2


@kernel
def _positive_part(mean: float, deviation: float) -> tuple[float, float, float]:
    """Of a Gaussian cut to its positive side: the logarithm of its mass, its mean and its variance."""
    z = mean / deviation
    if z > 5:
        return 0.0, mean, deviation**2
    if z < -8:
        return -z * z / 2 - math.log(-z * 2.5066282746), -deviation / z, (deviation / z) ** 2
    mass = 0.5 * math.erfc(-z * 0.7071067812)
    hazard = math.exp(-z * z / 2) * 0.3989422804 / mass
    return math.log(mass), mean + deviation * hazard, deviation**2 * (1 - hazard * (hazard + z))


@kernel
def _sample_step(level: float, linear: Samples, precisions: Reals) -> None:
    """Each sample is a mixture: under the level with c = 0, or x = (level + t) u and c = -t u with t > 0."""
    size = linear.shape[2]
    means = np.empty((2, size), np.complex128)
    for n in range(len(linear)):
        pxx, pxc, pcc = precisions[n]
        along = pxx - 2 * pxc + pcc  # the precision of t
        radial, outward = math.sqrt(0.5 / pxx), math.sqrt(0.5 / along)
        xx = xc = cc = 0.0
        for i in range(size):
            hx, hc = linear[n, 0, i], linear[n, 1, i]
            strength = math.sqrt(hx.real**2 + hx.imag**2) + 1e-30
            u, t, pull, grip = hx / strength, 0.0, 0.0, strength * level
            for attempt in range(2):
                if attempt and t > 0:
                    aim = (level + t) * hx - t * hc
                    grip = math.sqrt(aim.real**2 + aim.imag**2) + 1e-30
                    u = aim / grip
                pull = (u.conjugate() * (hx - hc)).real - level * (pxx - pxc)
                t = max(pull / along, 0.0)
            # Over against under, first without the terms that are costly and small.
            odds = 2 * level * (u.conjugate() * hx).real - pxx * level**2 - strength**2 / pxx + t * t * along
            if odds < -18 and strength / pxx < level - 5 * radial:
                means[0, i], means[1, i] = hx / pxx, 0
                xx += 1 / pxx
                continue
            log_under, gap, gap_doubt = _positive_part(level - strength / pxx, radial)
            log_over, excess, excess_doubt = _positive_part(pull / along, outward)
            far = level + excess
            odds += (pull * pull / along - t * t * along) + log_over - log_under
            odds += math.log(far * pxx / math.sqrt(along * grip))
            over = 1 / (1 + math.exp(min(-odds, 50.0)))
            inner = (level - gap) * hx / strength
            apart, c = far * u - inner, -excess * u
            means[0, i], means[1, i] = inner + over * apart, over * c
            mixed, turn = over * (1 - over), 0.5 / grip
            xx += (1 - over) * (gap_doubt + 0.5 / pxx) + over * (excess_doubt + far**2 * turn)
            xx += mixed * (apart.real**2 + apart.imag**2)
            xc += mixed * (apart * c.conjugate()).real - over * (excess_doubt + far * excess * turn)
            cc += over * (excess_doubt + excess**2 * turn) + mixed * excess**2
        _extrinsic(means, xx / size, xc / size, cc / size + _FLOOR, linear[n], precisions[n])


def propagate(heard: Samples, noise: Reals, clipper: Clipper, order: int) -> Samples:
    """[n, used] posterior means of the symbols. Now and then it wrecks a symbol, so it needs a guard."""
    plan, count = clipper.carriers, len(heard)
    bins, variances = np.zeros((count, plan.size), np.complex64), np.full((count, plan.size), -1.0)
    bins[:, plan.indices], variances[:, plan.indices] = heard, noise
    linear, symbols = np.zeros((count, 2, plan.size), complex), np.zeros_like(bins)
    shrink = 1 - clipper.gain  # it starts from c = -shrink x + noise
    precisions = np.tile(np.array([shrink**2, shrink, 1]) / max(clipper.distortion, _FLOOR), (count, 1))
    rows = np.arange(count)
    for _ in range(_ROUNDS):
        going, latest = np.zeros(len(rows), bool), np.empty((len(rows), plan.size), np.complex64)
        _carrier_step(bins[rows], variances[rows], round(order**0.5), linear, precisions, latest, going)
        symbols[rows] = latest
        rows, precisions = rows[going], precisions[going]
        if not len(rows):
            break
        linear = scipy.fft.ifft(linear[going], norm="ortho", overwrite_x=True)
        _sample_step(clipper.level, linear, precisions)
        going = precisions[:, 2] > 0
        rows, precisions = rows[going], precisions[going]
        linear = scipy.fft.fft(linear[going], norm="ortho", overwrite_x=True)
    return symbols[:, plan.indices]
