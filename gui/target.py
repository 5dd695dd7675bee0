"""What the window has open: a bench, or a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hil import radios
from hil.bench import Bench, load_bench
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.engine.source import Source
from hil.recording.sigmf import pair


@dataclass(frozen=True)
class Target:
    title: str
    bench: Bench
    recording: Path | None = None
    # Of a recording: its length, where it plays from, and the operator's changes to its settings.
    samples: int = 0
    sample_rate: float = 1.0
    frame_limit: int | None = None
    start: int = 0
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def needs_arming(self) -> bool:
        return self.recording is None and not radios.driver(self.bench.radio.driver).simulated

    def with_bench(self, bench: Bench) -> "Target":
        tables, keys = bench.tables(), (key.split(".") for key in self.bench.differences(bench))
        changed = {f"{section}.{name}": tables[section].get(name) for section, name in keys}
        return replace(self, bench=bench, changes={**self.changes, **changed} if self.recording else {})

    def open(self) -> Source:
        if self.recording is None:
            return Rig(self.bench)
        playback = Playback(self.recording, start=self.start)
        playback.override(self.changes)
        return playback


def open_recording(path: Path, changes: Mapping[str, Any]) -> Target:
    one = Playback(path, changes)
    return Target(
        pair(path)[0].stem, one.bench, path, one.count, one.taps.sample_rate, one.frame_limit, 0, changes
    )


def open_target(name: str | None, changes: Mapping[str, Any]) -> Target:
    if name and (Path(name) in pair(Path(name)) or pair(Path(name))[0].is_file()):
        return open_recording(Path(name), changes)
    return Target(Path(name or "twin").name, load_bench(name, changes))
