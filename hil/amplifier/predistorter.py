"""A fitted inverse of an amplifier, and the conditions under which it holds."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import BaseModel, ConfigDict

from hil.amplifier.fitting import Fit
from hil.amplifier.polynomial import MemoryPolynomial
from hil.dsp.arrays import Samples
from hil.dsp.converters import limited
from hil.units import si

_SAME_DRIVE_DB = 0.3  # just over a Pluto's step


class Training(BaseModel):
    """The drive is before predistortion: as a back-off, and as transmit gain plus digital level."""

    model_config = ConfigDict(allow_inf_nan=False, frozen=True)

    source: str = "simulated"
    sample_rate: float = 0.0
    frequency: float = 0.0
    bandwidth: float = 0.0
    ibo_db: float | None = None
    radio_drive_db: float | None = None

    def differences(self, now: "Training") -> list[str]:
        """Each way in which it was trained otherwise, in words."""
        found = [
            f"{si(was, unit)}, not {si(value, unit)}"
            for was, value, unit in (
                (self.sample_rate, now.sample_rate, "S/s"),
                (self.frequency, now.frequency, "Hz"),
            )
            if abs(was - value) > 1e-4 * value
        ]
        if now.bandwidth > 1.05 * self.bandwidth and not found:
            found.append(f"a channel {si(self.bandwidth)} wide, not {si(now.bandwidth)}")
        # Two radio settings can be compared even if the amplifier's data have been corrected since.
        if self.radio_drive_db is not None and now.radio_drive_db is not None:
            if abs(change_db := self.radio_drive_db - now.radio_drive_db) > _SAME_DRIVE_DB:
                found.append(f"a drive {abs(change_db):.1f} dB {'higher' if change_db > 0 else 'lower'}")
        elif self.ibo_db is None or now.ibo_db is None:
            found.append("a drive that cannot be compared with this one")
        elif abs(self.ibo_db - now.ibo_db) > _SAME_DRIVE_DB:
            found.append(f"a drive of {self.ibo_db:.1f} dB back-off, not {now.ibo_db:.1f}")
        return found


@dataclass(frozen=True)
class Predistorter:
    """Takes a signal of unit mean power. Both of its limits are amplitudes on that scale."""

    fit: Fit
    peak_limit: float
    trained: Training = field(default_factory=Training)

    @classmethod
    def plain(cls, gain: float) -> "Predistorter":
        """Mere back-off, in finer steps than a radio has."""
        return cls(Fit(MemoryPolynomial(np.zeros((1, 3), int), np.ones(1)), 1e3, complex(gain)), 1e3)

    @property
    def past(self) -> int:
        return self.fit.model.past

    @property
    def future(self) -> int:
        return self.fit.model.future

    def __call__(self, samples: Samples) -> Samples:
        """(channels, past + n + future) -> (channels, n)."""
        fit = self.fit
        out = fit.model(samples * np.float32(1 / fit.input_limit))
        out *= np.complex64(fit.gain * fit.input_limit)
        return limited(out, self.peak_limit)

    def loop(self, samples: Samples) -> Samples:
        """(channels, n) that repeat without end."""
        return self(np.pad(samples, ((0, 0), (self.past, self.future)), "wrap"))
