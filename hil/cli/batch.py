"""`hil sweep` and `hil backoff`."""

import json
import math
import sys
import time
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from hil.cli.options import BenchName, Changes, Json, Junit, Transmit
from hil.errors import BadInput
from hil.signals import interrupt, on_termination

Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUES", help="A,B,C or START:STOP:STEP; repeat it for a grid."),
]
WorkerCount = Annotated[
    int | None, typer.Option(help="Processes for the twin or recordings; one a core by default.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")]


def sweep(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Made, or resumed.")],
    bench: Annotated[
        str | None,
        typer.Argument(metavar="[BENCH]", help="A bench, a preset, a recording or a folder of them."),
    ] = None,
    vary: Vary = None,
    changes: Changes = None,
    errors: Annotated[int, typer.Option(min=1, help="A point ends at this many symbol errors,")] = 200,
    max_symbols: Annotated[float, typer.Option(help="or at this many symbols.")] = 1e6,
    record: Annotated[bool, typer.Option("--record", help="Keep each point's samples.")] = False,
    transmit: Transmit = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    junit: Junit = None,
    as_json: Json = False,
) -> int:
    """Measure a grid of settings into a folder. The same command again resumes it."""
    from hil.bench import load_bench, parse_changes, presets
    from hil.cli.junit import check_junit, verdicts, write_junit
    from hil.cli.output import print_rows
    from hil.cli.session import arm
    from hil.experiments.batch import grid, measuring, page
    from hil.experiments.batch.sweep import sweep as run_sweep
    from hil.experiments.batch.workers import Workers
    from hil.measure.report import rate_in_words
    from hil.recording.names import find_recordings, is_recording

    if not math.isfinite(max_symbols):
        raise BadInput(f"--max-symbols must be a number, got {max_symbols}")
    stop, pool = measuring.Stop(errors, int(max_symbols)), Workers(workers, scheduler)
    given, varied = parse_changes(changes or []), grid.parse_vary(vary or [])
    check_junit(junit)
    if bench and bench not in presets() and is_recording(Path(bench)):
        points = grid.recording_points(find_recordings([Path(bench)]), given, varied)
    elif not varied:
        raise BadInput("there is nothing to sweep; add --vary, such as --vary drive.ibo_db=0:10:2")
    else:
        points = grid.bench_points(lambda values: load_bench(bench, {**given, **values}), varied)
    started, measured = time.monotonic(), []

    def progress(point: grid.Point, result: dict[str, Any], left: int) -> None:
        measured.append(point)
        left_s = round(left * (time.monotonic() - started) / len(measured))
        report = result["report"] or {}
        outcome = page.problem(result) or f"SER {rate_in_words(report['ser'], report['ser_ci95'])}"
        remaining = f"; {timedelta(seconds=left_s)} left" * bool(left)
        print(
            f"[{len(points) - left}/{len(points)}] {point.label}: {outcome}{remaining}",
            file=sys.stderr,
            flush=True,
        )

    with on_termination(interrupt):
        results = run_sweep(points, output, stop, pool, record, arm if transmit else None, progress)
    write_junit(
        junit,
        {p.label: verdicts(one["report"], one["error"]) for p, one in zip(points, results, strict=True)},
    )
    failed, bad = sum(bool(one["error"]) for one in results), sum(bool(page.problem(one)) for one in results)
    if warned := sum(bool(one["report"] and one["report"]["warnings"]) for one in results):
        print(f"warning: {warned} points have warnings; see the report", file=sys.stderr)
    counts = {
        "points": len(results),
        "measured_now": len(measured),
        "failed": failed,
        "outside_limits": bad - failed,
    }
    if as_json:
        brief = [{key: one[key] for key in ("values", "status", "error", "report")} for one in results]
        print(json.dumps({"folder": str(output), **counts, "results": brief}, indent=1))
    else:
        words = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.items())
        print_rows(
            [
                ("Sweep", words),
                ("Table", str(output / "results.csv")),
                ("Report", str(output / "report.html")),
            ]
        )
    return int(bad > 0)


def backoff(
    max_ser: Annotated[float, typer.Option(help="To be met with 95% confidence.")],
    bench: BenchName = None,
    max_aclr: Annotated[float | None, typer.Option(metavar="DBC", help="On both sides; negative.")] = None,
    vary: Vary = None,
    changes: Changes = None,
    start: Annotated[
        float | None,
        typer.Option("--from", metavar="DB", help="A safe back-off: the bench's own, or 16 on the twin."),
    ] = None,
    end: Annotated[
        float | None, typer.Option("--to", metavar="DB", help="The least to try: 0, or -10 on the twin.")
    ] = None,
    transmit: Transmit = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> int:
    """Find the hardest drive that meets the limits, for each combination of the varied settings."""
    from hil.bench import load_bench, parse_changes
    from hil.cli.output import show
    from hil.cli.session import arm
    from hil.experiments.batch import grid
    from hil.experiments.batch.backoff import Goal, back_off
    from hil.experiments.batch.workers import Workers
    from hil.measure.lab_report import backoff_summary

    goal, pool, given = (
        Goal(max_ser, max_aclr, start, end),
        Workers(workers, scheduler),
        parse_changes(changes or []),
    )
    points = grid.bench_points(
        lambda values: load_bench(bench, {**given, **values}), grid.parse_vary(vary or [])
    )
    done = []

    def progress(point: grid.Point) -> None:
        done.append(point)
        print(f"[{len(done)}/{len(points)}] {point.label}", file=sys.stderr, flush=True)

    with on_termination(interrupt):
        report = back_off(points, goal, pool, arm if transmit else None, progress)
    show(report, as_json, backoff_summary)
    return int(not all(result["found"] for result in report["results"]))
