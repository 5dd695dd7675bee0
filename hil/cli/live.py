"""`hil run`, `hil capture` and `hil replay`: one engine, three ways."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.options import BenchName, Changes, Force, Frames, Json, Junit, Seconds, Transmit
from hil.errors import BadInput


def run(
    bench: BenchName = None,
    changes: Changes = None,
    frames: Frames = None,
    seconds: Seconds = None,
    transmit: Transmit = False,
    junit: Junit = None,
    as_json: Json = False,
) -> int:
    """Stream frames through a bench and measure them, until a limit or Ctrl-C."""
    from hil.cli.session import run_bench

    return run_bench(bench, changes or [], frames, seconds, transmit, as_json, junit)


def capture(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="NAME", help="Writes NAME.sigmf-meta and -data.")
    ],
    bench: BenchName = None,
    changes: Changes = None,
    frames: Frames = None,
    seconds: Seconds = None,
    transmit: Transmit = False,
    junit: Junit = None,
    as_json: Json = False,
    force: Force = False,
) -> int:
    """As `run`, and record the received samples as SigMF."""
    from hil.cli.session import run_bench

    return run_bench(bench, changes or [], frames, seconds, transmit, as_json, junit, output, force)


def replay(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Made by `hil capture`; or folders of them.")
    ],
    changes: Changes = None,
    check: Annotated[bool, typer.Option("--check", help="Fail unless the results are as recorded.")] = False,
    limits: Annotated[
        str | None,
        typer.Option(metavar="BENCH", help="Take [limits] from this file, instead of the recording's own."),
    ] = None,
    junit: Junit = None,
    as_json: Json = False,
) -> int:
    """Measure recordings again, with the same receiver or another."""
    from hil.bench import load_bench, parse_changes
    from hil.cli.junit import check_junit, verdicts, write_junit
    from hil.cli.output import show, warn
    from hil.cli.session import run_playback
    from hil.engine.playback import Playback
    from hil.recording.names import find_recordings

    given = {f"limits.{key}": value for key, value in load_bench(limits).limits} if limits else {}
    if limits and not any(value is not None for value in given.values()):
        raise BadInput(f"--limits {limits} sets no limits; add a [limits] section to it")
    given.update(parse_changes(changes or []))
    if check and any(not key.startswith("limits.") for key in given):
        raise BadInput("--check compares with the recorded receiver's results; leave out --set or --check")
    check_junit(junit)
    # All are opened first, so a bad one costs no waiting.
    playbacks = {name: Playback(name, given) for name in find_recordings(recordings)}
    several = len(playbacks) > 1 or any(name.is_dir() for name in recordings)
    reports, cases = [], {}
    for name, playback in playbacks.items():
        report, damage = {"file": str(name), **run_playback(playback)}, playback.damage()
        report["warnings"][:0] = damage
        cases[str(name)] = checks = verdicts(report, None if report["frames"] else "no frames were found")
        checks["intact"] = "; ".join(damage) or None
        for number, stretch in enumerate(report.get("earlier", ()), 1):
            cases[f"{name}, stretch {number}"] = verdicts(stretch, None)
        if check:
            mismatches = playback.mismatches(report)
            report["check_passed"], checks["as recorded"] = (
                not (mismatches or damage),
                "; ".join(mismatches) or None,
            )
            report["warnings"] += [f"{name} fails its check: {mismatch}" for mismatch in mismatches]
        reports.append(report)
        if as_json and several:
            warn(report["warnings"])
        else:
            show(report, as_json)
        if several and not as_json:
            print()
    if as_json and several:
        print(json.dumps({"recordings": reports}, indent=1))
    write_junit(junit, cases)
    return int(any(failure for checks in cases.values() for failure in checks.values()))
