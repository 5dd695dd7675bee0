"""What the window has open: a bench, or a recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil import radios
from hil.bench import Bench, load_bench
from hil.engine.engine import Limits
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.engine.source import Source
from hil.recording.sigmf import pair


@dataclass(frozen=True)
class Target:
    title: str
    bench: Bench
    recording: Path | None = None
    frame_limit: int | None = None

    @property
    def limits(self) -> Limits:
        return Limits(self.frame_limit)

    @property
    def needs_arming(self) -> bool:
        return self.recording is None and not radios.driver(self.bench.radio.driver).simulated

    def open(self) -> Source:
        if self.recording is None:
            return Rig(self.bench)
        playback = Playback(self.recording)
        playback.change(self.bench)
        return playback


def open_recording(path: Path, changes: Mapping[str, Any] | None = None) -> Target:
    playback = Playback(path, changes)
    return Target(pair(path)[0].stem, playback.bench, path, playback.frame_limit)


def open_target(name: str | None, changes: Mapping[str, Any]) -> Target:
    if name and (Path(name) in pair(Path(name)) or pair(Path(name))[0].is_file()):
        return open_recording(Path(name), changes)
    return Target(Path(name or "twin").name, load_bench(name, changes))
