"""Settings of the radios, and of the drive."""

from typing import Literal

from hil.settings import Settings, setting


class RadioSettings(Settings):
    driver: str = setting("twin", "The kind of radio")
    uri: str | None = setting(None, "Its address, such as ip:192.168.2.1 or usb:1.4.5; never guessed")
    mode: Literal["stream", "cyclic"] = setting(
        "stream", "Send fresh frames without end, or loop a set in the radio and receive in snapshots"
    )
    sample_rate: float = setting(2e6, "Of the transmitted signal", unit="S/s", low=1e4, high=2e9)
    frequency: float = setting(915e6, "The carrier", unit="Hz", low=1e6, high=1e11)
    tx_gain_db: float | None = setting(
        None, "Transmit gain on the radio's own scale", unit="dB", low=-90, high=90
    )
    rx_gain_db: float | None = setting(None, "Receive gain", unit="dB", low=-10, high=90)
    bandwidth: float | None = setting(
        None, "Of the analogue filters; the sample rate if not set", unit="Hz", low=1e4, high=2e9
    )
    buffer_samples: int = setting(65536, "Samples in each buffer of a stream", low=4096, high=1 << 22)
    buffer_count: int = setting(8, "Buffers queued in the radio", low=2, high=64)
    cyclic_frames: int = setting(16, "Frames in the loop, in cyclic mode", low=1, high=256)


class DriveSettings(Settings):
    ibo_db: float | None = setting(
        None,
        "Input back-off: the amplifier's input saturation power over the mean input power",
        unit="dB",
        low=-20,
        high=60,
    )
    level_dbfs: float = setting(
        -12.0, "Mean digital level on each channel; leave room for the peaks", unit="dBFS", low=-40, high=0
    )
