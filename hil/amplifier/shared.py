"""One load-modulated amplifier behind all the antennas."""

import numpy as np

from hil.amplifier.model import Amplifier
from hil.dsp.arrays import Reals, Samples, power

_AMPLITUDES = np.linspace(0.002, 8, 4000)


def steady_gains(amplifier: Amplifier) -> tuple[Reals, Samples]:
    """Input amplitudes, and the complex gain for a steady carrier of each."""
    steady = np.repeat(_AMPLITUDES[:, None], amplifier.past + amplifier.future + 1, axis=1)
    return _AMPLITUDES, amplifier(steady.astype(np.complex64))[:, 0] / _AMPLITUDES


class Shared:
    """The power summed over antennas sets one gain for them all; their mean power saturates at 1.

    A model with memory gives only its response to a steady carrier: we know of no model of memory
    for this kind of amplifier.
    """

    past = 0
    future = 0

    def __init__(self, amplifier: Amplifier) -> None:
        _, self._gains = steady_gains(amplifier)
        self._linear = bool(np.allclose(self._gains, 1))

    def __call__(self, samples: Samples) -> Samples:
        if self._linear:
            return samples
        size = np.sqrt(power(samples).mean(axis=0))
        # Past the table the output stays where it was.
        gain = np.interp(size, _AMPLITUDES, self._gains) / np.maximum(size / _AMPLITUDES[-1], 1)
        return samples * gain.astype(np.complex64)
