"""Lines up a record with the signal that caused it: delay, clock error, carrier offset and DC."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft  # scipy loads its slower parts only when they are used

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, mean_power, power
from hil.dsp.mixing import tone
from hil.dsp.resample import interpolate, sinc_table

LEAST_OVERLAP = 256
GOOD_MATCH = 0.7
_TAPS = 128  # flat to 0.48 of the sample rate
_SURE = 5.0  # standard errors, before a slope is believed
_NO_GAIN = 0.9  # of the error's power
_NO_DC = 2e-5


@dataclass(frozen=True)
class Aligned:
    """The stretch that both hold. The record's sample `delay + k` answers the reference's sample k."""

    reference: Samples
    samples: Samples
    start: int  # in the reference
    delay: float = 0.0
    turn_rad: float = 0.0  # per sample
    clock_ppm: float = 0.0  # how fast the reference's clock runs

    @property
    def gain(self) -> complex:
        return complex(
            np.vdot(self.reference, self.samples) / (np.vdot(self.reference, self.reference) + 1e-30)
        )

    @property
    def error(self) -> float:
        """The share of the record's power that one gain does not explain."""
        if len(self.samples) < LEAST_OVERLAP or not self.samples.any():
            return 1.0
        return mean_power(self.samples - self.gain * self.reference) / mean_power(self.samples)

    @property
    def match(self) -> float:
        """The correlation coefficient's size."""
        return float(np.sqrt(max(1 - self.error, 0)))


def _best_lag(x: Samples, y: Samples) -> tuple[int, float]:
    sizes = np.abs(scipy.signal.fftconvolve(y, x[::-1].conj()))
    return int(np.argmax(sizes)) - len(x) + 1, float(sizes.max())


def _overlap(x: Samples, y: Samples, lag: int) -> tuple[Samples, Samples]:
    start, stop = max(0, -lag), min(len(x), len(y) - lag)
    return x[start:stop], y[start + lag : stop + lag]


def _coarse(x: Samples, y: Samples) -> tuple[int, float]:
    """A whole delay and a carrier offset. Products of nearby samples show the delay whatever the offset."""
    x, y, best = x - x.mean(), y - y.mean(), (-1.0, 0, 0.0)
    guesses = {_best_lag(x, y)[0]}
    for apart in (1, 8):
        products = [one[apart:] * one[:-apart].conj() for one in (x, y)]
        guesses.add(_best_lag(*(one - one.mean() for one in products))[0])
    for guess in sorted(guesses):
        first, second = _overlap(x, y, guess)
        tones = np.abs(scipy.fft.fft(second * first.conj(), scipy.fft.next_fast_len(4 * len(first))))
        turn = 2 * np.pi * ((np.argmax(tones) / len(tones) + 0.5) % 1 - 0.5)
        lag, size = _best_lag(x, y * tone(-turn, len(y)))
        best = max(best, (size, lag, turn))
    return best[1:]


def _lateness(x: Samples, y: Samples) -> float:
    window = np.hanning(len(x))
    cross, turns = (
        scipy.fft.fft(y * window) * scipy.fft.fft(x * window).conj(),
        2j * np.pi * np.fft.fftfreq(len(x)),
    )
    whole = (int(np.argmax(np.abs(scipy.fft.ifft(cross)))) + len(x) // 2) % len(x) - len(x) // 2
    found = scipy.optimize.minimize_scalar(
        lambda late: -abs(cross @ np.exp(turns * late)),
        bounds=(whole - 1, whole + 1),
        options={"xatol": 1e-4},
    )
    return float(found.x)


def _line(places: Reals, values: Reals, weights: Reals, least: float) -> tuple[float, float]:
    """Value at 0, and slope. A slope that adds up to under `least`, or may be chance, is taken for none."""
    centre, mean = (np.average(one, weights=weights) for one in (places, values))
    spread = weights @ (places - centre) ** 2 + 1e-30
    slope = weights @ ((places - centre) * (values - mean)) / spread
    scatter = weights @ (values - mean - slope * (places - centre)) ** 2 / (len(places) - 2)
    if least and (abs(slope) * np.ptp(places) < least or slope**2 < _SURE**2 * scatter / spread):
        slope = 0.0
    return float(mean - slope * centre), float(slope)


def _resampled(x: Samples, y: Samples, delay: float, slip: float, turn: float) -> Aligned:
    step = 1 + slip
    start = max(0, int(np.ceil(-delay / step - 0.25)))
    count = max(min(len(x), int((len(y) - 0.75 - delay) / step) + 1) - start, 0)
    if count < LEAST_OVERLAP:
        return Aligned(x[:0], y[:0], 0)
    padded = np.pad(y * tone(-turn, len(y)), _TAPS)[None]
    samples = interpolate(padded, _TAPS + delay + start * step, step, count, sinc_table(_TAPS))[0]
    reference, offset = x[start : start + count], tone(-turn * step, count)
    # The receiver's DC, now a tone; unless the signal is itself that tone.
    apart = offset - reference * (np.vdot(reference, offset) / (np.vdot(reference, reference) + 1e-30))
    if mean_power(apart) > 0.01:
        samples -= offset * (np.vdot(apart, samples) / np.vdot(apart, apart))
    return Aligned(reference, samples, start, delay, turn, -1e6 * slip)


def _cuts(count: int) -> Integers:
    return np.linspace(0, count, int(np.clip(count // 2048, 4, 16)) + 1).astype(int)


def align(reference: Samples, samples: Samples) -> Aligned:
    """[n] and [m], at one nominal rate. See `match` for whether they are related at all."""
    if min(len(reference), len(samples)) < LEAST_OVERLAP or not (reference.any() and samples.any()):
        return Aligned(reference[:0], samples[:0], 0)
    size_x, size_y = (np.float32(np.abs(one).max()) for one in (reference, samples))
    x, y = as_samples(reference / size_x), as_samples(samples / size_y)
    lag, turn = _coarse(x, y)
    delay, slip = float(lag), 0.0
    found = _resampled(x, y, delay, slip, turn)
    for _ in range(3 if found.match > 0.1 else 0):
        cuts = _cuts(len(found.samples))
        parts = [(found.reference[a:b], found.samples[a:b]) for a, b in pairwise(cuts)]
        places, sums = found.start + (cuts[1:] + cuts[:-1]) / 2, np.array([np.vdot(*part) for part in parts])
        weights = power(sums.astype(complex)) + 1e-30
        late, slope = _line(places, np.array([_lateness(*part) for part in parts]), weights, least=0.02)
        turn += _line(places, np.angle(sums * sums.sum().conj()), weights, least=0)[1]
        delay, slip = delay + late, float(np.clip(slip + slope, -2e-3, 2e-3))
        if not (found := _resampled(x, y, delay, slip, turn)).match:
            break
    # Records that were aligned already stay as they are, so that a model of them keeps their timing.
    whole = round(delay)
    plain = Aligned(*_overlap(x, y, whole), max(0, -whole), whole)
    still = abs(delay - whole) < 0.1 and abs(turn) * len(plain.samples) < 0.02 and not slip
    if still and found.error > _NO_GAIN * plain.error:
        dc = complex(np.mean(plain.samples - plain.gain * plain.reference)) if plain.match else 1 + 0j
        found = plain if abs(dc) ** 2 < _NO_DC * mean_power(y) else found
    return Aligned(
        found.reference * size_x,
        found.samples * size_y,
        found.start,
        found.delay,
        found.turn_rad,
        found.clock_ppm,
    )
