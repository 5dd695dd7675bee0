"""The public Python interface. See docs/python.md."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hil import bench as _benches
from hil.bench import Bench
from hil.dsp.arrays import Integers, Reals, Samples
from hil.engine.engine import Engine, Limits
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.engine.source import Source
from hil.errors import BadInput, Fault, HilError
from hil.experiments.batch import backoff as _backoff
from hil.experiments.batch import grid as _grid
from hil.experiments.batch import sweep as _sweep
from hil.experiments.batch.measuring import Stop
from hil.experiments.batch.workers import Workers
from hil.link.synchroniser import Found
from hil.recording.names import check_name, find_recordings
from hil.schemes.base import Decisions

__all__ = [
    "BadInput",
    "Bench",
    "Fault",
    "HilError",
    "Result",
    "backoff",
    "load_bench",
    "replay",
    "run",
    "sweep",
]

_Name = str | os.PathLike[str]


@dataclass(frozen=True)
class Result:
    report: dict[str, Any]
    sent: Integers  # [n] messages
    decided: Integers  # [n]
    before: Samples  # [n, width] points, before reconstruction
    after: Samples  # [n, width]
    ideal: Samples  # [order, width]
    frequencies_hz: Reals  # [bins]
    spectrum_dbfs: Reals  # [channels, bins]


def load_bench(name: _Name | None = None, changes: Mapping[str, Any] | None = None) -> Bench:
    """A TOML file or a preset's name, with settings changed as by `--set`; with no name, the twin."""
    return _benches.load_bench(None if name is None else os.fspath(name), changes)


def _run(source: Source, frames: int | None, record: Path | None, keep_symbols: int) -> Result:
    kept: list[tuple[Integers, Integers, Samples, Samples]] = []

    def keep(_: Found, sent: Integers, decisions: Decisions) -> None:
        if len(kept) * len(sent) < keep_symbols:
            kept.append((sent, decisions.messages, decisions.before.copy(), decisions.after.copy()))

    engine = Engine(source, Limits(frames, real_time=False), record, keep, on_restart=kept.clear)
    report, spectrum, ideal = engine.run(), engine.spectrum(), source.waveform.scheme.ideal
    empty = (np.zeros(0, int), np.zeros(0, int), ideal[:0], ideal[:0])
    sent, decided, before, after = (
        np.concatenate(parts)[:keep_symbols] for parts in zip(empty, *kept, strict=True)
    )
    frequencies = spectrum.frequencies_hz if spectrum else np.zeros(0)
    levels = 10 * np.log10(spectrum.power + 1e-30) if spectrum else np.zeros((0, 0))
    return Result(report, sent, decided, before, after, ideal.copy(), frequencies, levels)


def run(
    bench: Bench,
    frames: int,
    *,
    transmit: bool = False,
    record: _Name | None = None,
    keep_symbols: int = 1_000_000,
) -> Result:
    """A real radio stays muted unless `transmit`, which arms it with no further question."""
    if not isinstance(bench, Bench):
        raise BadInput(f"bench must come from load_bench, got {bench!r:.60}")
    if not (isinstance(frames, int | np.integer) and frames >= 1):
        raise BadInput(f"frames must be a whole number from 1 up, got {frames!r}")
    if record is not None:
        check_name(Path(record), force=False, monitor=bench.monitor.driver is not None)
        if bench.radio.role == "transmit":
            raise BadInput("radio.role is transmit, so there is nothing to record; leave that out")
    if bench.radio.role == "transmit" and not transmit:
        raise BadInput("radio.role is transmit, so a muted run would do nothing; give transmit=True")
    with closing(Rig(bench, transmit)) as rig:
        if transmit and not rig.transmitting:
            rig.arm()
        return _run(rig, int(frames), None if record is None else Path(record), keep_symbols)


def replay(
    recording: _Name, changes: Mapping[str, Any] | None = None, *, keep_symbols: int = 1_000_000
) -> Result:
    """`changes` may name the receiver's settings, and limits."""
    playback = Playback(Path(recording), changes)
    result = _run(playback, playback.frame_limit, None, keep_symbols)
    if damage := playback.damage():
        result.report.update(passed=False, warnings=damage + result.report["warnings"])
    return result


def sweep(
    source: Bench | _Name,
    vary: Mapping[str, Sequence[Any]],
    folder: _Name,
    *,
    errors: int = 200,
    max_symbols: int = 1_000_000,
    record: bool = False,
    transmit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Over a bench, or over a recording or a folder of them. Returns what the points' JSON files hold."""
    if isinstance(source, Bench):
        points = _grid.bench_points(source.changed, vary)
    else:
        points = _grid.recording_points(find_recordings([Path(source)]), {}, vary)
    stop, pool = Stop(errors, int(max_symbols)), Workers(workers, scheduler)
    return _sweep.sweep(points, Path(folder), stop, pool, record, Rig.arm if transmit else None)


def backoff(
    bench: Bench,
    max_ser: float,
    *,
    max_aclr_dbc: float | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    transmit: bool = False,
    workers: int | None = None,
) -> dict[str, Any]:
    """Returns what `hil backoff --json` prints."""
    points, goal = _grid.bench_points(bench.changed, vary or {}), _backoff.Goal(max_ser, max_aclr_dbc)
    return _backoff.back_off(points, goal, Workers(workers), Rig.arm if transmit else None)
