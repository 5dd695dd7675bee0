"""Least-squares fits of models to an amplifier's input and output."""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads its slow parts only when they are used

from hil.amplifier.memoryless import Rapp, Saleh
from hil.amplifier.model import Amplifier, amplify
from hil.amplifier.polynomial import MemoryPolynomial, reach
from hil.dsp.arrays import Integers, Samples, as_samples, mean_power
from hil.errors import BadInput
from hil.units import db

EDGE = 32  # samples at each end of a record whose neighbours are unknown
LEAST_SAMPLES = 2000
_ROWS = 8192  # regressor rows in memory at once
_RIDGE = 1e-3
_LEAST_LINEAR_RIDGE = 1e-4  # with less, a predistorter wrecks a signal wider than it was trained on
_MOST_TERMS = 1000
_TEXTBOOK_SAMPLES = 30_000


def polynomial_terms(cross: bool = True, order: int = 7, memory: int = 24) -> Integers:
    """[terms, (m, l, k)]. A sixth of the delays look ahead, since a band-limited response starts early."""
    delays, near = (range(-(count // 6), count - count // 6) for count in (memory, min(memory, 6)))
    terms = [(m, 0, k) for k in range(order) for m in delays]
    terms += [(m, lag, k) for lag in (-2, -1, 1, 2) for k in range(1, min(order, 5)) for m in near] * cross
    if len(terms) > _MOST_TERMS:
        raise BadInput(
            f"--order {order} and --memory {memory} make {len(terms)} terms; keep to {_MOST_TERMS}"
        )
    return np.array(terms)


GMP_TERMS = polynomial_terms()


@dataclass(frozen=True)
class Fit:
    """The output is gain * input_limit * model(input / input_limit)."""

    model: Amplifier
    input_limit: float
    gain: complex

    def predict(self, drive: Samples) -> Samples:
        """[n] -> [n], in the units of the data."""
        scaled = as_samples(drive / self.input_limit)[None]
        return amplify(self.model, scaled)[0] * (self.gain * self.input_limit)


def nmse_db(predicted: Samples, measured: Samples) -> float:
    inner = slice(EDGE, -EDGE)
    return db(mean_power(predicted[inner] - measured[inner]) / mean_power(measured[inner]))


def regressors(x: Samples, terms: Integers, start: int, stop: int) -> Samples:
    """[terms, stop - start]: each term at samples start..stop, which must be clear of the ends."""
    past, future = reach(terms)
    piece = x[start - past : stop + future]
    powers = np.abs(piece) ** np.arange(terms[:, 2].max() + 1)[:, None]
    count = stop - start
    return np.array([piece[past - m :][:count] * powers[k, past - m - lag :][:count] for m, lag, k in terms])


def fit_polynomial(
    drive: Samples, output: Samples, terms: Integers = GMP_TERMS, ridge: float = _RIDGE
) -> Fit:
    """Fit aligned [n] records.

    The ridge pulls towards a plain gain rather than towards zero. A drive says nothing about
    frequencies it does not hold, and there the model should pass a signal on, not invent a response.
    """
    x, y = drive.astype(np.complex128), output.astype(np.complex128)
    edge = max(EDGE, *reach(terms))
    if len(x) - 2 * edge < 5 * len(terms):
        raise BadInput(f"{len(x)} samples are too few for {len(terms)} terms; lower --order or --memory")
    limit, gain = float(np.abs(x).max()), complex(np.vdot(x, y) / np.vdot(x, x))
    x, distortion = x / limit, (y / gain - x) / limit
    normal = np.zeros((len(terms), len(terms)), np.complex128)
    target = np.zeros(len(terms), np.complex128)
    for start in range(edge, len(x) - edge, _ROWS):
        stop = min(start + _ROWS, len(x) - edge)
        rows = regressors(x, terms, start, stop)
        normal += rows.conj() @ rows.T
        target += rows.conj() @ distortion[start:stop]
    ridges = np.where(terms[:, 2] == 0, max(ridge, _LEAST_LINEAR_RIDGE), ridge)
    coefficients = np.linalg.solve(normal + np.diag(ridges * normal.diagonal()), target)
    coefficients[~terms.any(axis=1)] += 1
    return Fit(MemoryPolynomial(terms, coefficients), limit, gain)


def fit_textbook(drive: Samples, output: Samples, kind: str) -> Fit:
    """A Rapp or Saleh model of aligned [n] records. Its saturation may lie beyond the data."""
    peak, gain = float(np.abs(drive).max()), complex(np.vdot(drive, output) / np.vdot(drive, drive))
    every = -(-len(drive) // _TEXTBOOK_SAMPLES)
    x, y = drive[::every].astype(complex) / peak, output[::every].astype(complex) / (gain * peak)

    def shaped(values: list[float]) -> tuple[Samples, Fit]:
        """The gain is linear, so it is solved for. Phase is set as that at saturation, which is steadier."""
        saturation, phase_rad, knee, *rest = map(float, values)
        rise = rest[1] if rest else 2.0
        phase_rad *= 1 + knee**-rise
        model = Rapp(rest[0], phase_rad, knee, rise, rise) if rest else Saleh(phase_rad, knee)
        bent = model(x / saturation) * saturation
        scale = complex(np.vdot(bent, y) / np.vdot(bent, bent))
        return (scale * bent - y).view(float), Fit(model, saturation * peak, scale * gain)

    count = 5 if kind == "rapp" else 3
    bounds = ([0.05, -3, 0.1, 0.3, 1][:count], [30, 3, 30, 15, 5][:count])
    tries = (
        scipy.optimize.least_squares(
            lambda values: shaped(values)[0], [start, 0.1, 1, 2, 2][:count], bounds=bounds, diff_step=1e-4
        )
        for start in (0.4, 1.2)
    )
    return shaped(min(tries, key=lambda found: found.cost).x)[1]
