"""Limiting and rounding, as converters do."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, flat_parts, kernel, power


def limited(samples: Samples, level: float) -> Samples:
    """No magnitude over the level, and no phase changed."""
    squared = power(samples)
    if squared.max(initial=0) <= level**2:
        return samples
    return np.nan_to_num(samples / np.sqrt(np.maximum(squared * np.float32(level**-2), 1)))


@kernel
def _quantise(parts: Reals, steps: np.float32, out: Reals) -> None:
    for i in range(len(parts)):
        out[i] = min(max(np.rint(parts[i] * steps), -steps), steps - np.float32(1)) * (np.float32(1) / steps)


def quantise(samples: Samples, bits: int) -> Samples:
    """Round and clip I and Q as a two's-complement converter of full scale 1 does."""
    out = np.empty(samples.shape, np.complex64)
    _quantise(flat_parts(samples), np.float32(2 ** (bits - 1)), flat_parts(out))
    return out


@kernel
def _count_beyond(parts: Reals, rail: np.float32) -> int:
    count = np.int32(0)
    for i in range(len(parts)):
        count = np.int32(count + np.int32(abs(parts[i]) >= rail))
    return int(count)


def count_at_rails(samples: Samples, bits: int) -> int:
    """How many I and Q values sit at, or beyond, a converter's largest code."""
    return _count_beyond(flat_parts(samples), np.float32(1 - 2.0 ** (1 - bits)))
