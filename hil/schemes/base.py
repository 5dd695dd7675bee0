"""The seam between the link and a scheme."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

from hil.dsp.arrays import Integers, Samples
from hil.settings import Settings

MARGIN_SYMBOLS = 48
PILOT_SETS = 16  # frames take them in turn, so that no figure rests on one lucky set


@dataclass(frozen=True)
class Budget:
    """What the link offers a scheme in each frame. Lengths are in symbol periods."""

    seed: int
    pilot_symbols: int
    payload_symbols: int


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


@dataclass(frozen=True)
class Projection:
    """One way to draw [n, width] points on a plane, as x + jy."""

    name: str
    draw: Callable[[Samples], Samples]
    x_label: str = "In-phase"
    y_label: str = "Quadrature"


IQ = Projection("I and Q", lambda points: points.ravel())


class Scheme(Protocol):
    layout: Layout
    projections: tuple[Projection, ...]  # the first is shown by default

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

    @abstractmethod
    def build(self, budget: Budget) -> Scheme: ...
