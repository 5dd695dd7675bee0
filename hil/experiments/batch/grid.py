"""The points of a sweep, all checked before any is measured."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from hil import radios
from hil.bench import Bench
from hil.engine.playback import Playback
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.radios.twin.channel import amplifiers, channel_matrix
from hil.units import parse_hertz

MOST_POINTS = 10_000
Vary: TypeAlias = Mapping[str, Sequence[Any]]
MakeBench: TypeAlias = Callable[[Mapping[str, Any]], Bench]


@dataclass(frozen=True)
class Point:
    index: int
    values: dict[str, Any]  # of the varied keys, as the bench read them
    bench: Bench
    recording: Path | None = None  # to replay

    @property
    def label(self) -> str:
        return " ".join(f"{key}={shown(value)}" for key, value in self.values.items()) or "the bench"

    @property
    def waveform_key(self) -> str:
        """Equal for points that differ only in the receiver."""
        return _key(self.bench, self.bench.tables())


def shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _key(bench: Bench, sections: Iterable[str]) -> str:
    tables, ignored = bench.tables(), bench.analysis_keys
    return repr([v for name in sections for k, v in tables[name].items() if f"{name}.{k}" not in ignored])


def _too_many(what: str, count: float) -> BadInput:
    return BadInput(f"{what} makes {count:.0f} points, over the limit of {MOST_POINTS}; use fewer values")


def _steps(key: str, text: str) -> list[str] | None:
    """START:STOP:STEP, with both ends; None if the text is no range."""
    parts = text.split(":")
    try:
        numbers = [parse_hertz(part) for part in parts]
    except ValueError:
        return None
    if len(numbers) == 1:
        return None
    start, stop, step = numbers if len(numbers) == 3 else (0, 0, 0)
    if not (step and all(map(math.isfinite, numbers)) and (stop - start) / step >= 0):
        raise BadInput(
            f"--vary {key}={text} is no range; write START:STOP:STEP, with a step that leads to STOP"
        )
    if (count := (stop - start) / step + 1 + 1e-9) >= MOST_POINTS + 1:
        raise _too_many(f"--vary {key}={text}", count)
    return [shown(round(start + k * step, 9) + 0.0) for k in range(int(count))]


def parse_vary(assignments: Iterable[str]) -> dict[str, list[str]]:
    vary: dict[str, list[str]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        items = [item.strip() for item in text.split(",")]
        if not all(items):
            raise BadInput(f"--vary needs KEY=A,B,C or KEY=START:STOP:STEP, got {assignment!r:.80}")
        if key in vary:
            raise BadInput(f"--vary names {key} twice; give all its values in one list")
        vary[key] = [value for item in items for value in _steps(key, item) or [item]]
    return vary


def _combinations(vary: Vary, repeats: int = 1) -> list[dict[str, Any]]:
    for key, values in vary.items():
        if isinstance(values, str) or not (isinstance(values, Sized) and len(values)):
            raise BadInput(f"{key} needs a list of values to vary over, got {values!r:.60}")
    if (count := repeats * math.prod(map(len, vary.values()))) > MOST_POINTS:
        raise _too_many("this grid", count)
    plain = [[value.item() if hasattr(value, "item") else value for value in one] for one in vary.values()]
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*plain)]


def _points(found: Iterable[tuple[Bench, Path | None]], vary: Vary) -> list[Point]:
    points, seen = [], set()
    # Each scheme brings its own, and a comparison that hid them would mislead.
    keys = [*vary, *["scheme.order", "scheme.receiver"] * ("scheme.name" in vary)]
    for index, (bench, recording) in enumerate(found):
        tables = bench.tables()
        values = {key: tables[key.partition(".")[0]][key.partition(".")[2]] for key in keys}
        points.append(
            Point(index, {"recording": recording.stem, **values} if recording else values, bench, recording)
        )
        if points[-1].label in seen:
            raise BadInput(f"the point {points[-1].label} comes twice; give each value once")
        seen.add(points[-1].label)
    return points


def bench_points(make: MakeBench, vary: Vary) -> list[Point]:
    points = _points(((make(changes), None) for changes in _combinations(vary)), vary)
    if len({point.bench.radio.driver for point in points}) > 1 or any(
        p.bench.radio.role != "both" for p in points
    ):
        raise BadInput("a batch needs one radio.driver, and radio.role both; run the others apart")
    simulated = radios.driver(points[0].bench.radio.driver).simulated
    if simulated and "radio.tx_gain_db" in vary:
        raise BadInput("radio.tx_gain_db has no effect on the twin; vary drive.ibo_db instead")
    if not simulated and "drive.ibo_db" in vary and points[0].bench.amplifier.input_saturation_dbm is None:
        raise BadInput("drive.ibo_db has no effect without amplifier.input_saturation_dbm; set that too")
    # A worker, or the same command run again, may be in another folder.
    points = [
        replace(
            point,
            bench=point.bench.changed({k: str(path.resolve()) for k, path in point.bench.files().items()}),
        )
        for point in points
    ]
    # Some settings are found wrong only when the waveform or the twin is built.
    layouts, built = {}, set()
    for bench in (point.bench for point in points):
        key = _key(bench, ("scheme", "link")) + repr(
            (bench.radio.mode, bench.radio.cyclic_frames, bench.drive.dpd)
        )
        if key not in layouts:
            layouts[key] = Waveform(bench).form.layout
        twin = (bench.twin.pa, repr(bench.twin.channel), key)
        if simulated and twin not in built:
            amplifiers(bench.twin), channel_matrix(bench.twin, layouts[key].receivers, layouts[key].channels)
            built.add(twin)
    return points


def recording_points(recordings: Sequence[Path], changes: Mapping[str, Any], vary: Vary) -> list[Point]:
    combinations, found = _combinations(vary, len(recordings)), []
    for recording in recordings:
        playback = Playback(recording, changes)
        if damage := playback.damage():
            raise BadInput(f"{damage[0]}; restore it, or leave it out")
        first = playback.bench
        for combination in combinations:
            playback.change(first.changed(combination))
            found.append((playback.bench, recording))
    return _points(found, vary)
