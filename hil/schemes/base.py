"""The seam between the link and a scheme."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar

from hil.dsp.arrays import Integers, Samples
from hil.errors import BadInput
from hil.schemes.projection import IQ, Chart, Projection
from hil.settings import Settings, choices, setting

MARGIN_SYMBOLS = 48
REVISIONS = 16  # that a header can tell apart
PILOT_SETS = 16  # frames take them in turn, so that no figure rests on one lucky set


@dataclass(frozen=True)
class Budget:
    """What the link offers a scheme in each frame. Lengths are in symbol periods."""

    seed: int
    pilot_symbols: int
    payload_symbols: int
    peak: float = math.inf  # the amplitude at which the DAC clips, where the mean power is 1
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
    users: int | None = None  # if receiving channels decode apart; their messages are then interleaved
    samples_per_message: float | None = None  # that share one Es, if not `samples_per_symbol`

    @property
    def spread(self) -> float:
        """Es/N0 over the signal-to-noise ratio of a sample."""
        return self.samples_per_message or self.samples_per_symbol

    @property
    def receivers(self) -> int:
        return self.users or self.channels

    @property
    def margin(self) -> int:
        """Samples on each side of a section: pulse tails going out, filter room coming in."""
        return MARGIN_SYMBOLS * self.samples_per_symbol


@dataclass(frozen=True)
class Sections:
    """A frame's pilots and payload, each (channels, margin + length + margin)."""

    pilots: Samples
    payload: Samples
    revision: int = field(
        default=0, kw_only=True
    )  # of the feedback that it was made with; it travels in the header


@dataclass(frozen=True)
class Received(Sections):
    """Sections on the transmitter's clock and carrier, at an unknown complex gain.

    Removing DC also removed the signal's own small mean, so two faint offsets remain: a constant,
    and a tone where the receiver's DC now lies.
    """

    number: int
    dc_turn_rad: float  # that tone's frequency, per sample
    payload_delay: int  # from the start of the pilots to the start of the payload
    time_s: float = 0.0  # since the receiver started


@dataclass(frozen=True)
class Feedback:
    """From the receiving end to the transmitter of a closed-loop scheme."""

    revision: int
    channel: Samples | None  # [users, antennas]; None withdraws the last estimate


@dataclass(frozen=True)
class Decisions:
    """`before` and `after` reconstruction are [n, width], on the scale of `Scheme.ideal`.

    A frame with no messages carried no payload, and is not counted.
    """

    messages: Integers
    before: Samples
    after: Samples
    # For the report's `details`: figures to average over frames, and figures of which the newest counts.
    means: Mapping[str, Any] = field(default_factory=dict)
    newest: Mapping[str, Any] = field(default_factory=dict)
    counts: Mapping[str, int] = field(default_factory=dict)  # and to add up
    charts: Callable[[], tuple[Chart, ...]] = tuple  # made only if someone is looking
    feedback: Feedback | None = None
    warnings: tuple[str, ...] = ()


class Scheme(ABC):
    layout: Layout
    ideal: Samples  # [order, width]: where each message lands
    projections: tuple[Projection, ...] = (IQ,)  # the first is shown by default
    tables: Mapping[str, Samples] = MappingProxyType(
        {}
    )  # whatever was made numerically; a recording keeps these
    facts: Mapping[str, Any] = MappingProxyType({})  # for the report's `details`

    @abstractmethod
    def modulate(self, number: int, messages: Integers) -> Sections:
        """Frame `number`, at unit mean power on each channel."""

    @abstractmethod
    def demodulate(self, frame: Received) -> Decisions:
        """Decide from the samples, the pilots and the settings alone."""

    def errors(self, messages: Integers, points: Samples) -> Samples:
        """[n, width]: how far the points are from where these messages belong."""
        return points - self.ideal.take(messages, axis=0)

    def adapt(self, feedback: Feedback) -> None:  # noqa: B027 (most schemes have no loop)
        """Called on the transmitter's copy, while another thread may be in `modulate`."""

    def doubts(self, details: dict[str, Any]) -> list[str]:
        """Warnings that follow from the report's `details`."""
        return []


def check_shapes(name: str, scheme: Scheme, sections: Sections, decisions: Decisions | None = None) -> None:
    """Another package's scheme could otherwise give wrong figures without a word."""
    layout = scheme.layout
    shapes: list[tuple[str, tuple[int, ...], tuple[int, ...]]] = [
        ("pilots", sections.pilots.shape[1:], (layout.pilot_samples + 2 * layout.margin,)),
        ("payload", sections.payload.shape[1:], (layout.payload_samples + 2 * layout.margin,)),
    ]
    if decisions and decisions.messages.size:
        if decisions.messages.dtype.kind not in "iu":
            raise BadInput(
                f"the scheme {name} decides messages of {decisions.messages.dtype}; make them integers"
            )
        points = (layout.messages, scheme.ideal.shape[1])
        shapes.append(("messages", decisions.messages.shape, points[:1]))
        if type(scheme).errors is Scheme.errors:  # one that measures its own may shape them as it likes
            shapes += [(part, getattr(decisions, part).shape, points) for part in ("before", "after")]
    for part, got, wanted in shapes:
        if got != wanted:
            raise BadInput(
                f"the scheme {name} gives `{part}` of size {got}, and its layout needs {wanted}; mend that"
            )


class SchemeSettings(Settings):
    """Each scheme narrows these three and adds its own."""

    name: str
    order: int
    receiver: str
    compare: str = setting("off", "A second receiver, run on the same frames")

    # Settings that leave the waveform as it is, and so may change in a replay or under a live signal.
    RECEIVER_KEYS: ClassVar[tuple[str, ...]] = ("receiver", "tracking_symbols")
    # When one of these changes, the settings listed with it go back to their defaults.
    BRINGS_DEFAULTS: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    CLOSED_LOOP: ClassVar[bool] = False  # its transmitter needs feedback from its receiver
    ONE_CHANNEL_WILL_DO: ClassVar[bool] = False  # it can send its antennas in turn

    def options(self, key: str) -> tuple[Any, ...]:
        """The values worth offering for a multiple-choice setting, given the others."""
        if key == "compare":
            return ("off", *self.options("receiver"))
        return choices(type(self).model_fields[key])

    @abstractmethod
    def build(self, budget: Budget) -> Scheme: ...
