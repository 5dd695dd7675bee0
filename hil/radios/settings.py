"""Settings of the radios, the amplifier between them, and the drive."""

import re
from typing import Literal

from pydantic import field_validator

from hil import radios
from hil.settings import Settings, either, setting


class DeviceSettings(Settings):
    """What any radio takes. As the section `receive`, a separate receiving radio."""

    driver: str | None = setting(None, "The kind of radio; with none, there is no such radio")
    uri: str | None = setting(None, "Its address; never guessed")
    sample_rate: float | None = setting(None, "radio.sample_rate if not set", unit="S/s", low=1e4, high=2e9)
    rx_gain_db: float | None = setting(
        None, "Receive gain; if not set, chosen once for headroom", unit="dB", low=-10, high=90
    )
    bandwidth: float | None = setting(
        None,
        "Of a Pluto's or USRP's analogue filters; the sample rate if not set",
        unit="Hz",
        low=1e4,
        high=2e9,
    )
    max_input_dbm: float | None = setting(
        None, "The receiver's damage level, if not its driver's figure", unit="dBm", low=-60, high=40
    )
    rx_full_scale_dbm: float | None = setting(
        None,
        "The input that reaches full scale at 0 dB gain, for `hil pa measure`",
        unit="dBm",
        low=-80,
        high=60,
    )
    buffer_samples: int = setting(65536, "Samples in each buffer of a stream", low=4096, high=1 << 22)
    buffer_count: int = setting(8, "Buffers queued in a Pluto", low=2, high=64)
    clock_source: Literal["internal", "external", "gpsdo"] = setting(
        "internal", "A USRP's frequency reference"
    )
    rx_antenna: str | None = setting(None, "A USRP's receive socket; RX2 where it has one")
    correction_ppm: int = setting(0, "An RTL-SDR's crystal error", unit="ppm", low=-200, high=200)

    @field_validator("driver")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        if name is not None and name.lower() not in radios.NAMES:
            raise ValueError(f"{{section}}.driver must be {either(radios.NAMES)}, got {name!r:.60}")
        return name and name.lower()

    @field_validator("uri", mode="before")
    @classmethod
    def _one_radio(cls, uri: object) -> object:
        if isinstance(uri, list) or len(re.findall(r"\b(?:ip|usb):", str(uri))) > 1:
            raise ValueError(
                "{section}.uri names several radios. Separate Plutos share no phase or start time, "
                "even on one clock, so they cannot act as one array; "
                "use a 2T2R Pluto or a multi-channel USRP"
            )
        return uri


class MonitorSettings(DeviceSettings):
    attenuation_db: float = setting(
        0.0, "From the amplifier's output to the monitor: coupler and pad", unit="dB", low=0, high=200
    )


class RadioSettings(DeviceSettings):
    driver: str = setting("twin", "The kind of radio")
    sample_rate: float = setting(2e6, "Of the transmitted signal", unit="S/s", low=1e4, high=2e9)
    frequency: float = setting(
        915e6, "The carrier, for every radio of the bench", unit="Hz", low=1e6, high=1e11
    )
    mode: Literal["stream", "cyclic"] = setting(
        "stream", "Send fresh frames without end, or loop a set in the radio and receive in snapshots"
    )
    cyclic_frames: int = setting(16, "Frames in the loop, in cyclic mode", low=1, high=256)
    channels: int | None = setting(
        None, "That the radio has; if not set, as the scheme needs or as the radio turns out", low=1, high=16
    )
    role: Literal["both", "transmit", "receive"] = setting(
        "both", "Which ends of the link this computer runs"
    )
    tx_gain_db: float | None = setting(
        None, "Transmit gain on the radio's own scale, instead of drive.ibo_db", unit="dB", low=-90, high=90
    )
    full_scale_dbm: float | None = setting(
        None,
        "Measured output of a full-scale tone at the highest gain, at this rate and frequency",
        unit="dBm",
        low=-40,
        high=40,
    )


class AmplifierSettings(Settings):
    """A real amplifier, from its data sheet. With no gain, there is none."""

    gain_db: float | None = setting(None, "Small-signal gain", unit="dB", low=-20, high=100)
    input_saturation_dbm: float | None = setting(
        None, "The input at which it saturates, for drive.ibo_db", unit="dBm", low=-80, high=60
    )
    model: str | None = setting(None, "A file from `hil pa measure`, which then gives input_saturation_dbm")
    max_input_dbm: float | None = setting(None, "The input that damages it", unit="dBm", low=-80, high=60)
    max_output_dbm: float | None = setting(
        None, "The most it can give; if not set, the budget takes it as linear", unit="dBm", low=-40, high=90
    )
    input_attenuation_db: float = setting(0.0, "Between the transmitter and it", unit="dB", low=0, high=200)
    attenuation_db: float = setting(
        0.0, "After it, or with none after the transmitter, up to the receiver", unit="dB", low=0, high=200
    )

    @property
    def present(self) -> bool:
        data = (self.gain_db, self.input_saturation_dbm, self.max_input_dbm, self.max_output_dbm)
        return any(value is not None for value in data)


class DriveSettings(Settings):
    ibo_db: float | None = setting(
        None,
        "Input back-off: the amplifier's input saturation power over the mean input power",
        unit="dB",
        low=-20,
        high=60,
    )
    dpd: str | None = setting(None, "A predistorter's file, from `hil pa linearize`")
    level_dbfs: float = setting(
        -12.0, "Mean digital level on each channel; leave room for the peaks", unit="dBFS", low=-40, high=0
    )
