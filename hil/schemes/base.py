"""The seam between the link and a scheme."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from hil.dsp.arrays import Integers, Samples
from hil.schemes.projection import Projection
from hil.settings import Settings, choices

MARGIN_SYMBOLS = 48
PILOT_SETS = 16  # frames take them in turn, so that no figure rests on one lucky set


@dataclass(frozen=True)
class Budget:
    """What the link offers a scheme in each frame. Lengths are in symbol periods."""

    seed: int
    pilot_symbols: int
    payload_symbols: int
    channels: int | None = None  # of the radio, where they are limited
    tables: Mapping[str, Samples] = field(default_factory=dict)  # to use instead of making them again


@dataclass(frozen=True)
class Layout:
    """What a scheme makes of that."""

    channels: int
    samples_per_symbol: int  # the link's own words go out at this rate and roll-off
    rolloff: float
    bandwidth: float  # of the channel for ACLR, as a fraction of the sample rate
    pilot_samples: int
    payload_samples: int
    messages: int
    order: int
    fingerprint: str = ""  # of whatever else the two ends must agree on

    @property
    def margin(self) -> int:
        """Samples on each side of a section: pulse tails going out, filter room coming in."""
        return MARGIN_SYMBOLS * self.samples_per_symbol


@dataclass(frozen=True)
class Sections:
    """A frame's pilots and payload, each (channels, margin + length + margin)."""

    pilots: Samples
    payload: Samples


@dataclass(frozen=True)
class Received(Sections):
    """Sections on the transmitter's clock and carrier, at an unknown complex gain.

    Removing DC also removed the signal's own small mean, so two faint offsets remain: a constant,
    and a tone where the receiver's DC now lies.
    """

    number: int
    dc_turn_rad: float  # that tone's frequency, per sample


@dataclass(frozen=True)
class Decisions:
    """`before` and `after` reconstruction are [messages, width], on the scale of `Scheme.points`."""

    messages: Integers
    before: Samples
    after: Samples
    # For the report's `details`: figures to average over frames, and figures of which the newest counts.
    means: Mapping[str, Any] = field(default_factory=dict)
    newest: Mapping[str, Any] = field(default_factory=dict)


class Scheme(Protocol):
    layout: Layout
    projections: tuple[Projection, ...]  # the first is shown by default
    tables: dict[str, Samples]  # whatever was made numerically; a recording keeps these
    facts: dict[str, Any]  # for the report's `details`

    def modulate(self, number: int, messages: Integers) -> Sections:
        """Frame `number`, at unit mean power on each channel."""

    def demodulate(self, frame: Received) -> Decisions:
        """Decide from the samples, the pilots and the settings alone."""

    def points(self, messages: Integers) -> Samples:
        """[n, width]: where these messages ideally land."""


class SchemeSettings(Settings):
    """Each scheme narrows these three and adds its own."""

    name: str
    order: int
    receiver: str

    # Settings that leave the waveform as it is, and so may change in a replay or under a live signal.
    RECEIVER_KEYS: ClassVar[tuple[str, ...]] = ("receiver", "tracking_symbols")
    # When one of these changes, the settings listed with it go back to their defaults.
    BRINGS_DEFAULTS: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    ONE_CHANNEL_WILL_DO: ClassVar[bool] = False  # it can send its antennas in turn

    def options(self, key: str) -> tuple[Any, ...]:
        """The values worth offering for a multiple-choice setting, given the others."""
        return choices(type(self).model_fields[key])

    @abstractmethod
    def build(self, budget: Budget) -> Scheme: ...
