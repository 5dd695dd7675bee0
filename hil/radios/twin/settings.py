"""Settings of the simulated bench."""

import cmath
from typing import Any, Literal

from pydantic import field_validator

from hil.settings import Settings, setting

DEFAULT_IBO_DB = 3.0


def _entry(value: Any) -> str:
    """A matrix entry as canonical text, since TOML and JSON have no complex numbers."""
    try:
        number = complex(str(value).replace(" ", "").replace("i", "j"))
    except ValueError:
        number = cmath.nan
    if not (cmath.isfinite(number) and abs(number) <= 100):
        raise ValueError(f'twin.channel entries must be numbers up to 100, such as "0.8+0.3j", got {value!r}')
    return str(number).strip("()")


class TwinSettings(Settings):
    pa: str = setting("gan-doherty", "The amplifier: a name, or a file from `hil pa fit` or `measure`")
    amplifiers: Literal["per-antenna", "shared"] = setting(
        "per-antenna", "One on each antenna, or one load-modulated amplifier that compresses the summed power"
    )
    snr_db: float = setting(
        60.0,
        "Es/N0 against the amplifier's actual output, summed over antennas",
        unit="dB",
        low=-50,
        high=300,
    )
    channel: Literal["cable", "coupled", "rayleigh", "multipath"] | list[list[str]] = setting(
        "cable", "Between amplifier and receiver; a matrix has a row for each receiver"
    )
    impairments: Literal["pluto", "none"] = setting(
        "pluto", "12-bit converters, DC offsets, IQ imbalance and phase noise, or none of them"
    )
    cfo_hz: float = setting(0.0, "Carrier offset", unit="Hz", low=-1e9, high=1e9)
    clock_ppm: float = setting(0.0, "How fast the transmitter's clock runs", unit="ppm", low=-1000, high=1000)
    drift_hz: float = setting(
        0.0,
        "How fast the channel wanders: all of `rayleigh`, a tenth of any other",
        unit="Hz",
        low=0,
        high=100,
    )
    skew_samples: float = setting(
        0.0, "How late the last antenna is; the others are spread evenly", unit="samples", low=-8, high=8
    )
    seed: int = setting(
        1, "Fixes the noise, the delay, the phase and a random channel", low=0, high=2**32 - 1
    )

    @field_validator("channel", mode="before")
    @classmethod
    def _matrix(cls, value: Any) -> Any:
        if not (isinstance(value, list) and value and all(isinstance(row, list) for row in value)):
            return value
        if len({len(row) for row in value}) > 1:
            raise ValueError("twin.channel has rows of different lengths; give each one entry per antenna")
        return [[_entry(entry) for entry in row] for row in value]
