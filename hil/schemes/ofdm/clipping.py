"""Clipping at the transmitter, and its statistics for a Gaussian signal."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from hil.dsp.arrays import Integers, Samples, kernel


@dataclass(frozen=True)
class Carriers:
    """The bins that carry data. Transforms are unitary at the Nyquist rate, and keep that level above it."""

    size: int
    indices: Integers  # from the lowest frequency up, with 0 at the carrier; at most one is missing

    @classmethod
    def around_dc(cls, size: int, used: int) -> "Carriers":
        """The bin at DC is the first to be left out."""
        if used == size:
            return cls(size, np.arange(size) - size // 2)
        return cls(size, np.delete(np.arange(used + 1) - (used + 1) // 2, (used + 1) // 2))

    @property
    def rms(self) -> float:
        """Of the samples, for unit power on each carrier."""
        return math.sqrt(len(self.indices) / self.size)

    def to_time(self, symbols: Samples, oversampling: int = 1) -> Samples:
        """[n, used] -> [n, size * oversampling]."""
        below, first = (
            -int(self.indices[0]),
            int(self.indices[-1] + 1 - (len(self.indices) + self.indices[0])),
        )
        bins = np.zeros((len(symbols), self.size * oversampling), np.complex64)
        scale = np.float32(self.size**-0.5)
        np.multiply(symbols[:, :below], scale, out=bins[:, bins.shape[1] - below :])
        np.multiply(symbols[:, below:], scale, out=bins[:, first : self.indices[-1] + 1])
        return scipy.fft.ifft(bins, norm="forward", overwrite_x=True)

    def to_carriers(self, samples: Samples) -> Samples:
        """[n, size * any oversampling] -> [n, used]."""
        bins = scipy.fft.fft(samples).take(self.indices, axis=1)
        return bins * np.float32(self.size**0.5 / samples.shape[1])


@kernel
def _limit(samples: Samples, level: np.float32) -> None:
    for i in range(len(samples)):
        size = np.sqrt(samples[i].real * samples[i].real + samples[i].imag * samples[i].imag)
        samples[i] = samples[i] * (level / max(size, level))


@dataclass(frozen=True)
class Clipper:
    """Limits the magnitude at `ratio` times the RMS, then drops what that put outside the used carriers."""

    carriers: Carriers
    ratio: float
    oversampling: int = 1

    def __call__(self, symbols: Samples) -> Samples:
        """[n, used] -> [n, used]."""
        samples = self.carriers.to_time(symbols, self.oversampling)
        _limit(samples.ravel(), np.float32(self.level))
        return self.carriers.to_carriers(samples)

    @property
    def level(self) -> float:
        return self.ratio * self.carriers.rms

    @property
    def share(self) -> float:
        """Of the samples that are clipped."""
        return math.exp(-(self.ratio**2))

    @property
    def _tail(self) -> float:
        return math.sqrt(math.pi) / 2 * math.erfc(self.ratio)

    @property
    def gain(self) -> float:
        """Bussgang's: the clipped signal is this times the original, plus something uncorrelated."""
        return 1 - self.share + self.ratio * self._tail

    @property
    def variance(self) -> float:
        """Of what clipping adds, per sample and so per carrier."""
        return max(self.share - 2 * self.ratio * self._tail, 1e-30) * self.carriers.rms**2

    @property
    def distortion(self) -> float:
        """The variance of that uncorrelated part."""
        return max(self.variance - ((1 - self.gain) * self.carriers.rms) ** 2, 1e-30)

    @property
    def excess(self) -> tuple[float, float]:
        """Mean and variance of how far a clipped sample was over the level."""
        mean = self._tail / self.share * self.carriers.rms
        return mean, self.variance / self.share - mean**2
