"""Pulse shapes."""

import numpy as np

from hil.dsp.arrays import Reals


def root_raised_cosine(rolloff: float, span: int, samples_per_symbol: int, delay: float = 0.0) -> Reals:
    """[span * samples_per_symbol + 1] float32 taps, peaking `delay` symbols after the middle one.

    Unit-power symbols give unit-power samples.
    """
    t = np.arange(span * samples_per_symbol + 1) / samples_per_symbol - span / 2 - delay
    # This form, as a sum of sincs, has no 0/0 points to treat apart.
    taps = (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * (
        np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
        + np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    )
    return (taps * np.sqrt(samples_per_symbol / np.sum(taps**2))).astype(np.float32)
