"""Where the engine's samples come from: a rig of radios, or a recording."""

from typing import Protocol

from hil.bench import Bench
from hil.engine.waveform import Waveform
from hil.measure.report import Report
from hil.measure.spectrum import Spectrum
from hil.radios.base import Block, Stream


class Source(Protocol):
    bench: Bench
    waveform: Waveform
    stream: Stream
    floor: Spectrum | None  # the receiver's noise with the transmitter off

    @property
    def paced(self) -> bool:
        """Samples arrive by a radio's own clock, rather than as fast as they are asked for."""

    @property
    def transmitting(self) -> bool: ...

    def read(self) -> Block | None:
        """The next samples, possibly none yet; None at the end."""

    def figures(self) -> Report:
        """What the source adds to the report, with its warnings."""

    def change(self, bench: Bench) -> None:
        """Take new settings, or raise BadInput and keep the old."""

    def arm(self) -> None: ...

    def mute(self) -> None:
        """May be called from any thread."""

    def close(self) -> None: ...
