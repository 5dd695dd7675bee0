"""`hil run`, `hil capture` and `hil replay`: one engine, three ways."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.options import BenchName, Changes, Force, Frames, Json, Seconds, Transmit
from hil.errors import BadInput


def run(
    bench: BenchName = None,
    changes: Changes = None,
    frames: Frames = None,
    seconds: Seconds = None,
    transmit: Transmit = False,
    as_json: Json = False,
) -> int:
    """Stream frames through a bench and measure them, until a limit or Ctrl-C."""
    from hil.cli.session import run_bench

    return run_bench(bench, changes or [], frames, seconds, transmit, as_json)


def capture(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="NAME", help="Writes NAME.sigmf-meta and -data.")
    ],
    bench: BenchName = None,
    changes: Changes = None,
    frames: Frames = None,
    seconds: Seconds = None,
    transmit: Transmit = False,
    as_json: Json = False,
    force: Force = False,
) -> int:
    """As `run`, and record the received samples as SigMF."""
    from hil.cli.session import run_bench

    return run_bench(bench, changes or [], frames, seconds, transmit, as_json, output, force)


def replay(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...", help="Made by `hil capture`.")],
    changes: Changes = None,
    check: Annotated[bool, typer.Option("--check", help="Fail unless the results are as recorded.")] = False,
    as_json: Json = False,
) -> int:
    """Measure recordings again, with the same receiver or another."""
    from hil.bench import parse_changes
    from hil.cli.output import show, warn
    from hil.cli.session import run_playback
    from hil.engine.playback import Playback
    from hil.engine.recorder import monitor_name
    from hil.recording.sigmf import pair

    if check and changes:
        raise BadInput("--check compares with the recorded receiver's results; leave out --set or --check")
    # A wildcard names both files of each pair, and monitors' too.
    # All are opened first, so a bad one costs no waiting.
    monitors = {monitor_name(name) for name in recordings}
    names = dict.fromkeys(meta for name in recordings if (meta := pair(name)[0]) not in monitors)
    playbacks = {name: Playback(name, parse_changes(changes or [])) for name in names}
    reports, failed = [], False
    for name, playback in playbacks.items():
        report = {"file": str(name), **run_playback(playback)}
        mismatches = playback.mismatches(report) if check else []
        if check:
            report["check_passed"] = not mismatches
            report["warnings"] += [f"{name} fails its check: {mismatch}" for mismatch in mismatches]
        failed |= bool(mismatches) or not report["frames"]
        reports.append(report)
        if as_json and len(names) > 1:
            warn(report["warnings"])
        else:
            show(report, as_json)
        if not as_json and len(names) > 1:
            print()
    if as_json and len(names) > 1:
        print(json.dumps({"recordings": reports}, indent=1))
    return int(failed)
