"""Mean and peak power."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, kernel
from hil.units import db


@kernel
def _survey(samples: Samples) -> tuple[Reals, Reals, float]:
    """Each channel's energy and peak power, and the peak of their sum."""
    energy, peak = np.zeros(len(samples)), np.zeros(len(samples))
    squared, summed = np.empty(samples.shape[1], np.float32), np.zeros(samples.shape[1], np.float32)
    for channel in range(len(samples)):
        total = 0.0
        for i in range(len(squared)):
            squared[i] = samples[channel, i].real ** 2 + samples[channel, i].imag ** 2
            summed[i] += squared[i]
            total += squared[i]
        energy[channel], peak[channel] = total, _largest(squared)
    return energy, peak, _largest(summed)


@kernel
def _largest(powers: Reals) -> float:
    """Positive floats sort as their bits do, and a maximum of integers vectorises."""
    bits, top = powers.view(np.int32), np.int32(0)
    for i in range(len(bits)):
        top = max(top, bits[i])
    return float(np.int32(top).view(np.float32))


class Envelope:
    """Accumulates (channels, n) samples. Each figure is None until there is something to measure."""

    def __init__(self) -> None:
        self.count = 0
        self._energy: Reals = np.zeros(1)
        self._peak: Reals = np.zeros(1)
        self._summed_peak = 0.0

    def add(self, samples: Samples) -> None:
        if samples.shape[1]:
            energy, peak, summed_peak = _survey(as_samples(samples))
            self.count += samples.shape[1]
            self._energy = self._energy + energy
            self._peak = np.maximum(self._peak, peak)
            self._summed_peak = max(self._summed_peak, float(summed_peak))

    @property
    def power_dbfs(self) -> float | None:
        """The mean over time and channels."""
        return db(self._energy.mean() / self.count) if self._energy.any() else None

    @property
    def each_power_dbfs(self) -> list[float | None]:
        return [db(energy / self.count) if energy else None for energy in self._energy]

    @property
    def each_papr_db(self) -> list[float | None]:
        """Peak over mean power, channel by channel."""
        pairs = zip(self._peak, self._energy, strict=True)
        return [db(peak * self.count / energy) if energy else None for peak, energy in pairs]

    @property
    def papr_db(self) -> float | None:
        """On the channel where it is highest."""
        return max((papr for papr in self.each_papr_db if papr is not None), default=None)

    @property
    def paspr_db(self) -> float | None:
        """Peak over mean of the power summed over channels."""
        return db(self._summed_peak * self.count / self._energy.sum()) if self._energy.any() else None
