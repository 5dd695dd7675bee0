"""Where the engine's samples come from: a rig of radios, or a recording."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from hil.bench import Bench
from hil.engine.waveform import Waveform
from hil.measure.report import Report
from hil.measure.spectrum import Spectrum
from hil.radios.base import Block, Origin, Stream
from hil.schemes.base import Feedback

Onward: TypeAlias = Literal["stretch", "lap"]


@dataclass(frozen=True)
class Tap:
    stream: Stream
    floor: Spectrum | None  # its noise with the transmitter off


@dataclass(frozen=True)
class Taps:
    """The streams of a run. One that only transmits has no receiver."""

    origin: Origin
    sent_rate: float
    receiver: Tap | None
    monitor: Tap | None

    @property
    def sample_rate(self) -> float:
        """Of the stream whose samples a report counts."""
        tap = self.receiver or self.monitor
        return tap.stream.sample_rate if tap else self.sent_rate


class Source(Protocol):
    bench: Bench
    waveform: Waveform

    @property
    def taps(self) -> Taps: ...

    @property
    def paced(self) -> bool:
        """Samples arrive by a radio's own clock, rather than as fast as they are asked for."""

    @property
    def transmitting(self) -> bool: ...

    @property
    def backlog(self) -> float:
        """Of samples that wait to be read: 0 for none, and 1 for as many as can be borne."""

    def read(self) -> tuple[Block | None, Block | None]:
        """The receiver's next block and the monitor's. Either may be empty; both are None at the end."""

    def attend(self) -> None:
        """Show a radio's watchdog that the loop is alive, as `read` also does."""

    def advance(self) -> Onward | None:
        """After the end: take up the settings of the next stretch, or start another lap, if there is one."""

    def figures(self) -> Report:
        """What the source adds to the report, with its warnings."""

    def change(self, bench: Bench) -> None:
        """Take new settings, or raise BadInput and keep the old."""

    def feed_back(self, feedback: Feedback) -> None:
        """Pass a closed-loop scheme's estimate to its transmitter."""

    def calibrate(self) -> None: ...

    def arm(self) -> None: ...

    def mute(self) -> None:
        """May be called from any thread."""

    def close(self) -> None: ...
