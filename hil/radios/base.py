"""The seam between the engine and a radio."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

from hil.dsp.arrays import Samples
from hil.radios.settings import DriveSettings, RadioSettings
from hil.radios.twin.settings import TwinSettings

Origin: TypeAlias = Literal["simulated", "emulated", "hardware", "replayed"]
# Samples were lost before this block, or it is a new snapshot and none were expected.
Gap: TypeAlias = Literal["overflow", "snapshot"]
# Gives the next (channels, n) samples of a stream, n the same each time; in cyclic mode, the loop.
Feed: TypeAlias = Callable[[], Samples]


@dataclass(frozen=True)
class Block:
    samples: Samples  # (channels, n)
    gap: Gap | None = None
    overflows: int = 0
    underflows: int = 0


@dataclass(frozen=True)
class Stream:
    """What a radio delivers, as read back from it."""

    origin: Origin
    sample_rate: float
    frequency: float
    channels: int
    bits: int | None  # of the ADC; None where there is none to clip
    facts: dict[str, str | float] = field(default_factory=dict)  # identity, and other settings in force


@dataclass(frozen=True)
class Setup:
    """What a bench asks of one radio."""

    radio: RadioSettings
    tx_channels: int
    rx_channels: int
    snapshot_samples: int | None  # None to stream
    # Only a simulation needs these.
    drive: DriveSettings
    twin: TwinSettings
    reference: Samples  # a typical stretch of the signal
    samples_per_symbol: int


class Radio(Protocol):
    """Opens muted. Apart from `mute`, and `read` beside `send`, one thread calls it at a time."""

    stream: Stream

    def read(self) -> Block:
        """The next samples. Raises Fault rather than wait for ever."""

    def flush(self) -> None:
        """Forget samples taken before now."""

    def send(self, feed: Feed) -> None:
        """Start the waveform at the lowest gain."""

    def set_tx_gain(self, gain_db: float) -> float:
        """Returns the gain read back."""

    def mute(self) -> None:
        """Stop transmitting. Safe to repeat; raises Fault if it cannot be confirmed."""

    def close(self) -> None:
        """Mute and let go."""


@dataclass(frozen=True)
class Driver:
    open: Callable[[Setup], Radio]
    simulated: bool = False  # cannot radiate, so needs no arming, and makes samples only when asked
    lowest_tx_gain_db: float = 0.0
