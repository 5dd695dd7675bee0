"""What every amplifier model offers, and how to run one on a record or a stream."""

from typing import Protocol

import numpy as np

from hil.dsp.arrays import Samples


class Amplifier(Protocol):
    @property
    def past(self) -> int: ...

    @property
    def future(self) -> int: ...

    def __call__(self, samples: Samples) -> Samples:
        """(channels, past + n + future) -> (channels, n)."""


def amplify(amplifier: Amplifier, samples: Samples) -> Samples:
    """(channels, n) -> (channels, n), with silence outside the record."""
    return amplifier(np.pad(samples, ((0, 0), (amplifier.past, amplifier.future))))


class Running:
    """Carries a model's memory from one buffer to the next. The output is `future` samples late."""

    def __init__(self, amplifier: Amplifier, channels: int) -> None:
        self._amplifier = amplifier
        self._history = np.zeros((channels, amplifier.past + amplifier.future), np.complex64)

    def push(self, samples: Samples) -> Samples:
        joined = np.concatenate([self._history, samples], axis=1)
        self._history = joined[:, samples.shape[1] :]
        return self._amplifier(joined)
