"""Driving the engine from a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from hil import radios
from hil.bench import Bench, load_bench, parse_changes
from hil.cli.display import busy, live_view
from hil.cli.junit import check_junit, verdicts, write_junit
from hil.cli.output import show
from hil.engine.engine import Engine, Limits
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.engine.snapshot import Snapshot
from hil.errors import BadInput, Fault
from hil.measure.report import Report
from hil.radios.budget import AMPLIFIER_OFF, AMPLIFIER_ON
from hil.recording.names import check_name
from hil.signals import interrupt, on_termination

_PREPARING = "Preparing (the first run compiles for some seconds)"


def _ask(bench: Bench, request: str) -> None:
    """Only an operator at a terminal, with an amplifier, is asked."""
    real = not radios.driver(bench.radio.driver).simulated
    if real and bench.amplifier.present and sys.stdin and sys.stdin.isatty():
        print(f"{request}, then press Enter.", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise KeyboardInterrupt


def arm(rig: Rig) -> None:
    for point in rig.power_budget():
        print(f"{point.name}: {point.describe()}", file=sys.stderr)
    _ask(rig.bench, AMPLIFIER_OFF)
    rig.calibrate()
    _ask(rig.bench, AMPLIFIER_ON)
    rig.arm()


@contextmanager
def guided(doing: str) -> Iterator[Callable[[Rig], None]]:
    """Gives a way to arm. The spinner stands aside while that talks to the operator."""
    with ExitStack() as spinner:

        def arm_then_spin(rig: Rig) -> None:
            spinner.close()
            arm(rig) if rig.paced else rig.arm()
            spinner.enter_context(busy(doing))

        spinner.enter_context(busy(_PREPARING))
        yield arm_then_spin


def run_bench(
    name: str | None,
    assignments: list[str],
    frames: int | None,
    seconds: float | None,
    transmit: bool,
    as_json: bool,
    junit: Path | None,
    recording: Path | None = None,
    force: bool = False,
) -> int:
    if frames and seconds is not None:
        raise BadInput("--frames and --seconds both end the run; give only one")
    if seconds is not None and not 0 < seconds < math.inf:
        raise BadInput(f"--seconds must be a positive number, got {seconds}")
    bench = load_bench(name, parse_changes(assignments))
    if bench.radio.role == "transmit" and recording:
        raise BadInput("radio.role is transmit, so there is nothing to record; capture at the receiving end")
    if bench.radio.role == "transmit" and not transmit:
        raise BadInput("radio.role is transmit, so a muted run would do nothing; add --transmit")
    check_junit(junit)
    if recording:
        check_name(recording, force, monitor=bench.monitor.driver is not None)

    def done(snapshot: Snapshot) -> float | None:
        if frames:
            return (
                sum(snapshot.report.get(key) or 0 for key in ("frames", "frames_lost", "frames_sent"))
                / frames
            )
        return seconds and snapshot.elapsed_s / seconds

    with on_termination(interrupt), ExitStack() as stack:
        with busy(_PREPARING):
            rig = stack.enter_context(closing(Rig(bench, transmit)))
        if transmit and not rig.transmitting:
            arm(rig)
        engine = Engine(rig, Limits(frames, seconds, real_time=not frames), recording)
        try:
            with on_termination(engine.stop), live_view(lambda: engine.latest, done), stack:
                report = engine.run()  # the radios close in here, where a second Ctrl-C cannot cut it short
        except Fault:
            if engine.latest:  # what was measured until then still stands
                partial = engine.latest.report
                show({**partial, "warnings": ["a fault ended the run early", *partial["warnings"]]}, as_json)
            raise
    show(report, as_json)
    failure = (
        "no frames were found" if report["frames"] == 0 else "the signal was lost" if engine.gave_up else None
    )
    write_junit(junit, {name or "twin": (checks := verdicts(report, failure))})
    return int(any(checks.values()))


def run_playback(playback: Playback) -> Report:
    with busy(_PREPARING):
        engine = Engine(playback, Limits(playback.frame_limit, real_time=False))
    with live_view(
        lambda: engine.latest, lambda snapshot: snapshot.report["samples"] / max(playback.count, 1)
    ):
        return engine.run()
