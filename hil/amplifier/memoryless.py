"""Textbook amplifiers without memory."""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Samples, power
from hil.dsp.mixing import phasor


class Memoryless:
    """The linear amplifier, and the base of those that bend."""

    past = 0
    future = 0

    def __call__(self, samples: Samples) -> Samples:
        return samples


@dataclass(frozen=True)
class Rapp(Memoryless):
    """Gain 1 / (1 + r^2p)^(1/2p); phase `phase_rad` r^rise / (1 + (r / knee)^fall)."""

    smoothness: float
    phase_rad: float = 0.0
    knee: float = 1.0
    rise: float = 1.0
    fall: float = 1.0

    @classmethod
    def published(
        cls, gain: float, saturation: float, p: float, a_rad: float, b: float, q1: float, q2: float
    ) -> "Rapp":
        """From parameters in volts, as papers give them; the input saturates at saturation / gain."""
        volts = saturation / gain
        return cls(p, a_rad * volts**q1, b / volts, q1, q2)

    def __call__(self, samples: Samples) -> Samples:
        squared = power(samples)
        gain = (1 + squared**self.smoothness) ** (-0.5 / self.smoothness)
        phase = (
            self.phase_rad * squared ** (self.rise / 2) / (1 + (squared / self.knee**2) ** (self.fall / 2))
        )
        return samples * gain * phasor(phase)


@dataclass(frozen=True)
class Saleh(Memoryless):
    """Gain 1 / (1 + r^2), whose output peaks at r = 1; phase `phase_rad` r^2 / (1 + (r / knee)^2)."""

    phase_rad: float
    knee: float

    @classmethod
    def published(cls, beta_amplitude: float, alpha_phase: float, beta_phase: float) -> "Saleh":
        return cls(alpha_phase / beta_amplitude, float(np.sqrt(beta_amplitude / beta_phase)))

    def __call__(self, samples: Samples) -> Samples:
        squared = power(samples)
        return samples / (1 + squared) * phasor(self.phase_rad * squared / (1 + squared / self.knee**2))
