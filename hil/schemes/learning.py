"""What a receiver learns from pilots: an equaliser, and the amplifier behind it.

The amplifier's gain is a polynomial in t = (r - 1) / (r + 1) of the amplitude r. Since t stays
within ±1, the fit cannot run away at peaks that the pilots did not reach.
"""

from dataclasses import dataclass

import numpy as np

from hil.dsp import filters
from hil.dsp.arrays import Reals, Samples, as_samples, kernel
from hil.dsp.mixing import tone

SIDE_TAPS = 5
CURVE_TERMS = 3
WAVEFORM_TERMS = 5


@kernel
def _solve(rows: Samples, target: Samples) -> Samples:
    """By the normal equations and Cholesky's method, in double precision, with the target as a last row."""
    terms, count = rows.shape
    re, im = np.empty((terms + 1, count)), np.empty((terms + 1, count))
    for row in range(terms + 1):
        source = rows[row] if row < terms else target
        for i in range(count):
            re[row, i], im[row, i] = source[i].real, source[i].imag
    lower, weights = np.zeros((terms + 1, terms + 1), np.complex128), np.zeros(terms, np.complex128)
    for a in range(terms + 1):
        for b in range(min(a + 1, terms)):
            x = y = 0.0
            for i in range(count):
                x += re[a, i] * re[b, i] + im[a, i] * im[b, i]
                y += re[a, i] * im[b, i] - im[a, i] * re[b, i]
            left = complex(x, y)
            for k in range(b):
                left -= lower[a, k] * lower[b, k].conjugate()
            ridge = 1e-8 * x + 1e-30
            lower[a, b] = np.sqrt(max(left.real, 0.0) + ridge) if a == b else left * (1 / lower[b, b].real)
    for a in range(terms - 1, -1, -1):
        left = lower[terms, a]
        for k in range(a + 1, terms):
            left -= lower[k, a] * weights[k].conjugate()
        weights[a] = left.conjugate() * (1 / lower[a, a].real)
    return weights


def least_squares(rows: Samples, target: Samples) -> Samples:
    """The weights of [terms, n] rows that best give [n]. Terms that repeat each other share the weight."""
    if rows.shape[1] != len(target):
        raise ValueError("the rows and the target differ in length")
    return _solve(as_samples(rows), as_samples(target))


@kernel
def _with_neighbours(terms: Samples, heard: Samples, wave: Samples) -> Samples:
    """The terms, the negated outputs on either side, a constant and the wave, as rows."""
    known, count = terms.shape
    rows = np.empty((known + 2 * SIDE_TAPS + 2, count), np.complex64)
    for row in range(known):
        for i in range(count):
            rows[row, i] = terms[row, i]
    for side in range(2 * SIDE_TAPS):
        for i in range(count):
            rows[known + side, i] = -heard[np.uint64(i + side + (side >= SIDE_TAPS))]
    for i in range(count):
        rows[len(rows) - 2, i], rows[len(rows) - 1, i] = 1, wave[i]
    return rows


@kernel
def _bend(x: Samples, coefficients: Samples) -> Samples:
    out = np.empty_like(x)
    c0, c1, c2, c3, c4 = coefficients[0], coefficients[1], coefficients[2], coefficients[3], coefficients[4]
    for i in range(len(x)):
        r = np.sqrt(x[i].real * x[i].real + x[i].imag * x[i].imag)
        t = (r - np.float32(1)) / (r + np.float32(1))
        re = c0.real + t * (c1.real + t * (c2.real + t * (c3.real + t * c4.real)))
        im = c0.imag + t * (c1.imag + t * (c2.imag + t * (c3.imag + t * c4.imag)))
        out[i] = complex(x[i].real * re - x[i].imag * im, x[i].real * im + x[i].imag * re)
    return out


def curve_terms(x: Samples, count: int) -> Samples:
    """[count, ...]: x t^k."""
    r = np.abs(x)
    return np.array([x * ((r - 1) / (r + 1)) ** k for k in range(count)])


@dataclass(frozen=True)
class Curve:
    """A complex gain H(r) of up to five terms."""

    coefficients: Samples

    @classmethod
    def fit(cls, terms: Samples, heard: Samples) -> "Curve":
        return cls(least_squares(terms, heard))

    def gain(self, r: Reals) -> Samples:
        t, gain = (r - 1) / (r + 1), np.full(r.shape, self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            gain = gain * t + coefficient
        return gain

    def bend(self, x: Samples) -> Samples:
        """x H(|x|), of any shape."""
        padded = np.zeros(WAVEFORM_TERMS, np.complex64)
        padded[: len(self.coefficients)] = self.coefficients
        return _bend(as_samples(x).ravel(), padded).reshape(x.shape)


@dataclass(frozen=True)
class Equaliser:
    """Side taps around a centre tap of 1, fitted in one problem with the amplifier's terms."""

    taps: Samples
    model: Samples  # the weight of each amplifier term
    pilots: Samples  # the pilots, equalised and cleared of offsets

    @classmethod
    def fit(cls, heard: Samples, terms: Samples, dc_turn_rad: float) -> "Equaliser":
        """`heard` is [side + n + side] filter outputs, and `terms` [terms, n] what they should be made of."""
        known, count = terms.shape
        if len(heard) != count + 2 * SIDE_TAPS:
            raise ValueError("the outputs and the terms differ in length")
        rows = _with_neighbours(as_samples(terms), as_samples(heard), tone(dc_turn_rad, count))
        weights = least_squares(rows, centre := heard[SIDE_TAPS:-SIDE_TAPS])
        others, taps = weights[known:].astype(np.complex64), np.ones(2 * SIDE_TAPS + 1, np.complex64)
        taps[:SIDE_TAPS], taps[SIDE_TAPS + 1 :] = others[:SIDE_TAPS], others[SIDE_TAPS:-2]
        return cls(taps, weights[:known], centre - others @ rows[known:])

    def apply(self, heard: Samples) -> Samples:
        """[side + n + side] -> [n]."""
        return filters.correlate(heard, self.taps)


class WaveformModel:
    """The amplifier acting on the shaped waveform, seen through the matched filter."""

    def __init__(self, matched: Reals, step: int, margin: int) -> None:
        self._matched, self._step, self._margin = matched, step, margin

    def _sample(self, waveforms: Samples, first: int, count: int) -> Samples:
        return filters.sample(waveforms, self._matched, self._step, self._margin + first * self._step, count)

    def terms(self, waveform: Samples, first: int, count: int) -> Samples:
        """[terms, count] for symbols `first` onwards of a (1, n) section."""
        return self._sample(curve_terms(waveform[0], WAVEFORM_TERMS), first, count)

    def predict(self, waveform: Samples, model: Samples, first: int, count: int) -> Samples:
        """[count]: those terms, weighted by `model`."""
        return self._sample(Curve(model).bend(waveform), first, count)[0]
