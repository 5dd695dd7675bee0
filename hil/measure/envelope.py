"""Mean and peak power."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, power
from hil.units import db


class Envelope:
    """Accumulates (channels, n) samples. Each figure is None until there is something to measure."""

    def __init__(self) -> None:
        self.count = 0
        self._energy: Reals = np.zeros(1)
        self._peak: Reals = np.zeros(1)
        self._summed_peak = 0.0

    def add(self, samples: Samples) -> None:
        if samples.shape[1]:
            squared = power(samples)
            self.count += samples.shape[1]
            self._energy = self._energy + squared.sum(axis=1)
            self._peak = np.maximum(self._peak, squared.max(axis=1))
            self._summed_peak = max(self._summed_peak, float(squared.sum(axis=0).max()))

    @property
    def power_dbfs(self) -> float | None:
        """The mean over time and channels."""
        return db(self._energy.mean() / self.count) if self._energy.any() else None

    @property
    def papr_db(self) -> float | None:
        """Peak over mean power, on the channel where it is highest."""
        live = self._energy > 0
        return db(np.max(self._peak[live] * self.count / self._energy[live])) if live.any() else None

    @property
    def paspr_db(self) -> float | None:
        """Peak over mean of the power summed over channels."""
        return db(self._summed_peak * self.count / self._energy.sum()) if self._energy.any() else None
