"""Measures every point that a folder still lacks."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TypeAlias

from hil import radios
from hil.engine.rig import Rig
from hil.errors import BadInput, Fault
from hil.experiments.batch.grid import Point
from hil.experiments.batch.measuring import LiveBench, Outcome, Stop, measure_offline
from hil.experiments.batch.page import write_report
from hil.experiments.batch.store import Result, Store
from hil.experiments.batch.workers import Workers

Arm: TypeAlias = Callable[[Rig], None]
Measured: TypeAlias = Iterator[tuple[Point, Outcome, Point]]  # the last is the one whose recording it shares


def needs_radio(points: list[Point], arm: Arm | None, workers: Workers) -> bool:
    driver = points[0].bench.radio.driver
    live = not (points[0].recording or radios.driver(driver).simulated)
    if live and arm is None:
        raise BadInput(f"this transmits through the {driver}; add --transmit to allow it")
    if live and workers not in (Workers(), Workers(1)):
        raise BadInput("a radio measures one point at a time; leave out --workers and --scheduler")
    return live


def _offline(points: list[Point], store: Store, stop: Stop, record: bool, workers: Workers) -> Measured:
    """The twin's samples follow from its settings, so points that differ in the receiver share them."""
    calls = [
        partial(
            measure_offline,
            point.bench.tables(),
            stop,
            point.recording and point.recording.absolute(),
            store.recording(point).absolute() if record else None,
        )
        for point in points
    ]
    with closing(workers.run(calls)) as results:  # type: ignore[type-var]
        yield from ((points[index], outcome, points[index]) for index, outcome in results)


def _live(groups: list[list[Point]], store: Store, stop: Stop, record: bool, radio: LiveBench) -> Measured:
    for group in groups:
        benches, kept = [point.bench for point in group], store.recording(group[0]) if record else None
        try:
            if len(group) == 1:
                outcomes = [radio.measure(benches[0], stop, kept)]
            else:
                with tempfile.TemporaryDirectory(prefix=".", dir=store.folder) as scratch:
                    outcomes = radio.compare(benches, stop, kept or Path(scratch) / "samples")
        except Fault as fault:
            # Arming again could undo someone's deliberate mute, so the sweep waits for its operator.
            yield from (
                (point, {"error": str(fault), "report": None, "spectrum": None}, group[0]) for point in group
            )
            raise
        yield from ((point, outcome, group[0]) for point, outcome in zip(group, outcomes, strict=True))


def sweep(
    points: list[Point],
    folder: Path,
    stop: Stop,
    workers: Workers,
    record: bool = False,
    arm: Arm | None = None,
    on_point: Callable[[Point, Result, int], None] = lambda *_: None,
    on_results: Callable[[list[Result]], None] = lambda _: None,
) -> list[Result]:
    """Failed points are tried again on resuming.

    `on_point` is also told how many points are left; `on_results` gets all that the folder holds so far.
    """
    live = needs_radio(points, arm, workers)
    if record and points[0].recording:
        raise BadInput("these samples are recorded already; leave out --record")
    store = Store(folder, points, stop, record)
    missing = [point for point in points if point.index not in store.results]

    def conclude() -> None:
        """However the sweep ends, what it measured gets its table and its report."""
        if store.results and store.begun:
            store.write_table()
            write_report(folder, store.ordered())

    with ExitStack() as stack:
        stack.callback(conclude)  # last, once the radio is closed
        if live and arm and missing:
            groups: dict[str, list[Point]] = {}
            for point in points:
                groups.setdefault(point.waveform_key, []).append(point)
            wanted = [groups[key] for key in dict.fromkeys(point.waveform_key for point in missing)]
            missing = [point for group in wanted for point in group]
            radio = stack.enter_context(closing(LiveBench([point.bench for point in missing], arm)))
            measured = _live(wanted, store, stop, record, radio)
        else:
            measured = _offline(missing, store, stop, record, workers)
        stack.callback(measured.close)  # type: ignore[attr-defined]
        store.begin()
        on_results(store.ordered())
        for done, (point, outcome, recorded_with) in enumerate(measured, 1):
            on_point(point, store.add(point, outcome, recorded_with if record else None), len(missing) - done)
            on_results(store.ordered())
    return store.ordered()
