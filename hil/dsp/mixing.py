"""Frequency shifts and converter arithmetic."""

import numpy as np

from hil.dsp.arrays import Samples, as_samples, power

_RAMP = 256


def tone(turn_rad: float, count: int, phase_rad: float = 0.0) -> Samples:
    """[count] samples of exp(j (phase + turn * k)), as the product of two short ramps for speed."""
    fine = np.exp(1j * turn_rad * np.arange(min(count, _RAMP))).astype(np.complex64)
    coarse = np.exp(1j * (phase_rad + turn_rad * np.arange(0, count, _RAMP))).astype(np.complex64)
    return np.multiply.outer(coarse, fine).ravel()[:count]


def centred(samples: Samples) -> Samples:
    """(channels, n) less each channel's mean."""
    ones = np.full(samples.shape[1], 1 / samples.shape[1], np.complex64)
    return samples - np.array([[row @ ones] for row in samples])  # several times faster than a mean


def phasor(phase_rad: Samples) -> Samples:
    """exp(j phase) in single precision, several times faster than a complex exponential."""
    phase = phase_rad.astype(np.float32, copy=False)
    out = np.empty(phase.shape, np.complex64)
    out.real, out.imag = np.cos(phase), np.sin(phase)
    return out


def limited(samples: Samples, level: float) -> Samples:
    """No magnitude over the level, and no phase changed."""
    squared = power(samples)
    if squared.max(initial=0) <= level**2:
        return samples
    return np.nan_to_num(samples / np.sqrt(np.maximum(squared * np.float32(level**-2), 1)))


def quantise(samples: Samples, bits: int) -> Samples:
    """Round and clip I and Q as a two's-complement converter of full scale 1 does."""
    steps = np.float32(2 ** (bits - 1))
    codes = np.clip(np.rint(as_samples(samples).view(np.float32) * steps), -steps, steps - 1)
    return (codes / steps).view(np.complex64)


def count_at_rails(samples: Samples, bits: int) -> int:
    """How many I and Q values sit at, or beyond, a converter's largest code."""
    rail = np.float32(1 - 2.0 ** (1 - bits))
    return int(np.count_nonzero(np.abs(as_samples(samples).view(np.float32)) >= rail))
