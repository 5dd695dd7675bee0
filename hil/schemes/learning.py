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


def least_squares(rows: Samples, target: Samples) -> Samples:
    """The weights of [terms, n] rows that best give [n]. Terms that repeat each other share the weight."""
    rows = rows.astype(np.complex128)
    normal = rows.conj() @ rows.T
    ridge = 1e-8 * normal.diagonal().real + 1e-30
    return np.linalg.solve(normal + np.diag(ridge), rows.conj() @ target)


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
        return np.polyval(self.coefficients[::-1], (r - 1) / (r + 1))

    def bend(self, x: Samples) -> Samples:
        """x H(|x|), of any shape."""
        padded = np.zeros(WAVEFORM_TERMS, np.complex64)
        padded[: len(self.coefficients)] = self.coefficients
        return _bend(as_samples(x).ravel(), padded).reshape(x.shape)

    def least_stretch(self, peak: float) -> float:
        """The most that `bend` shrinks a small step, at amplitudes up to `peak`."""
        r = np.linspace(0, peak, 33)
        gain = self.gain(r)
        radial = np.gradient(r * gain, r)
        # The Jacobian's smaller singular value, from the steps along and across the radius.
        return float(max(0.0, np.min(np.abs(radial + gain) - np.abs(radial - gain)) / 2))


@dataclass(frozen=True)
class Equaliser:
    """Side taps around a centre tap of 1, fitted in one problem with the amplifier's terms."""

    taps: Samples
    model: Samples  # the weight of each amplifier term
    pilots: Samples  # the pilots, equalised and cleared of offsets

    @classmethod
    def fit(cls, heard: Samples, terms: Samples, dc_turn_rad: float) -> "Equaliser":
        """`heard` is [side + n + side] filter outputs, and `terms` [terms, n] what they should be made of."""
        count = terms.shape[1]
        shifted = np.lib.stride_tricks.sliding_window_view(heard, count)
        sides = np.delete(shifted, SIDE_TAPS, axis=0)
        rows = np.vstack([terms, -sides, np.ones(count), tone(dc_turn_rad, count)])
        weights = least_squares(rows, shifted[SIDE_TAPS])
        pilots = shifted[SIDE_TAPS] - weights[len(terms) :] @ rows[len(terms) :]
        taps = np.insert(weights[len(terms) : -2], SIDE_TAPS, 1)
        return cls(as_samples(taps), weights[: len(terms)], pilots)

    def apply(self, heard: Samples) -> Samples:
        """[side + n + side] -> [n]."""
        count = len(heard) - 2 * SIDE_TAPS
        re, im = (
            filters.sample(heard[None], part.copy(), 1, SIDE_TAPS, count)[0]
            for part in (self.taps.real, self.taps.imag)
        )
        return re + np.complex64(1j) * im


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
