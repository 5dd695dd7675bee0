"""The seam between the engine and a radio."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

from hil.dsp.arrays import Samples
from hil.errors import BadInput, TooFewChannels
from hil.radios.settings import DeviceSettings, DriveSettings
from hil.radios.twin.settings import TwinSettings
from hil.units import si

Origin: TypeAlias = Literal["simulated", "emulated", "hardware", "replayed"]
# Samples were lost before this block, or it is a new snapshot and none were expected.
Gap: TypeAlias = Literal["overflow", "snapshot"]
# Gives the next (channels, n) samples of a stream, n the same each time; in cyclic mode, the loop.
Feed: TypeAlias = Callable[[], Samples]
Span: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Block:
    samples: Samples  # (channels, n)
    gap: Gap | None = None
    overflows: int = 0
    underflows: int = 0
    skipped_s: float = 0.0  # between the last snapshot and this one


@dataclass(frozen=True)
class Stream:
    """What a radio delivers, as read back from it."""

    origin: Origin
    sample_rate: float
    frequency: float
    channels: int
    bits: int | None  # of the ADC; None where there is none to clip
    facts: dict[str, str | float] = field(default_factory=dict)  # identity, limits, settings in force
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Simulation:
    """What a radio would learn from the world, if it were in it."""

    drive: DriveSettings
    twin: TwinSettings
    reference: Samples  # a typical stretch of the signal
    samples_per_symbol: float


@dataclass(frozen=True)
class Setup:
    """What a bench asks of one radio. Either count of channels may be 0."""

    section: str  # of the bench, for messages
    device: DeviceSettings
    sample_rate: float
    frequency: float
    tx_channels: int
    rx_channels: int
    simulation: Simulation | None = None

    @property
    def channels(self) -> int:
        return max(self.tx_channels, self.rx_channels)

    def check_channels(self, available: int, model: str, remedy: str) -> None:
        stated = getattr(self.device, "channels", None) or 0
        if (wanted := max(self.channels, stated)) > available:
            raise TooFewChannels(
                f"the bench needs {wanted} channels and the {model} at {self.device.uri} has {available}; "
                + remedy,
                available,
            )

    def check(self, key: str, value: float, span: Span, unit: str, model: str) -> None:
        """Refuse a setting that this radio cannot do."""
        if not span[0] <= value <= span[1]:
            low, high, got = (si(number, unit) for number in (*span, value))
            section = "radio" if key == "frequency" else self.section
            raise BadInput(f"{section}.{key} must be from {low} to {high} on this {model}, got {got}")


class Receiver(Protocol):
    stream: Stream
    rx_gains_db: Span

    def listen(self, snapshot_samples: int | None) -> None:
        """Forget samples taken before now. A radio that can will then read in snapshots of this size."""

    def read(self) -> Block:
        """The next samples. Raises Fault rather than wait for ever."""

    def set_rx_gain(self, gain_db: float) -> float:
        """Returns the gain read back."""

    def close(self) -> None:
        """Mute and let go."""


class Transceiver(Receiver, Protocol):
    """Opens muted. `read` may run beside the transmitting calls, and `mute` beside anything."""

    tx_gains_db: Span

    def calibrate(self) -> None:
        """Whatever set-up radiates. Called once, and only when the operator has asked to transmit."""

    def send(self, feed: Feed, cyclic: bool) -> None:
        """Start the waveform at the lowest gain."""

    def set_tx_gain(self, gain_db: float) -> float:
        """Returns the gain read back, never more than was asked. Does nothing while muted."""

    def poll(self, next_within_s: float) -> int:
        """Underflows since the last call; raises Fault if sending failed.

        It also promises the next call. A radio with a watchdog is muted if that does not come.
        """

    def confirm_ours(self) -> None:
        """Raises Fault if another program has switched it off, even while it was muted."""

    def mute(self) -> None:
        """Safe to repeat. Raises Fault if it cannot be confirmed."""


@dataclass(frozen=True)
class Output:
    """A transmitter's power at its highest gain."""

    worst_dbm: float  # bursts of this size can come whatever the gain
    full_scale_dbm: Callable[[float], float]  # nominal, by sample rate
    when_opened: bool = False  # merely opening it may calibrate it


@dataclass(frozen=True)
class Driver:
    open: Callable[[Setup], Receiver]  # a Transceiver, if it has an `output`
    max_input_dbm: float
    output: Output | None = None
    rx_full_scale_dbm: float | None = None  # at 0 dB gain, roughly
    simulated: bool = False  # cannot radiate, so needs no arming, and makes samples only when asked
    library: Callable[[], str] = lambda: "built in"  # its version, or BadInput with the remedy
    scan: Callable[[], list[str]] = list  # addresses found; this may search the network
    own_keys: tuple[str, ...] = ()  # settings that no other driver takes
    switch_off: Callable[[Setup], None] | None = None
