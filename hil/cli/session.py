"""Driving the engine from a terminal."""

import math
from contextlib import ExitStack, closing
from pathlib import Path

from hil.bench import load_bench, parse_changes
from hil.cli.display import busy, live_view
from hil.cli.output import show
from hil.engine.engine import Engine, Limits, Snapshot
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.errors import BadInput
from hil.measure.report import Report
from hil.signals import interrupt, on_termination

_PREPARING = "Preparing (the first run compiles for half a minute)"


def run_bench(
    name: str | None,
    assignments: list[str],
    frames: int | None,
    seconds: float | None,
    transmit: bool,
    as_json: bool,
    recording: Path | None = None,
) -> int:
    if frames and seconds is not None:
        raise BadInput("--frames and --seconds both end the run; give only one")
    if seconds is not None and not 0 < seconds < math.inf:
        raise BadInput(f"--seconds must be a positive number, got {seconds}")
    bench = load_bench(name, parse_changes(assignments))

    def done(snapshot: Snapshot) -> float | None:
        if frames:
            return (snapshot.report["frames"] + snapshot.report["frames_lost"]) / frames
        return seconds and snapshot.report["samples"] / max(snapshot.rate_achieved, 1) / seconds

    with ExitStack() as stack:
        stack.enter_context(on_termination(interrupt))
        with busy(_PREPARING):
            rig = stack.enter_context(closing(Rig(bench)))
        if transmit and not rig.transmitting:
            rig.arm()
        engine = Engine(rig, Limits(frames, seconds, real_time=not frames), recording)
        with on_termination(engine.stop), live_view(lambda: engine.latest, done):
            report = engine.run()
            stack.close()  # here, where a second Ctrl-C cannot cut the muting short
    show(report, as_json)
    return int(not report["frames"] or engine.gave_up)


def run_playback(playback: Playback) -> Report:
    with busy(_PREPARING):
        engine = Engine(playback, Limits(playback.frame_limit, real_time=False))
    with live_view(
        lambda: engine.latest, lambda snapshot: snapshot.report["samples"] / max(playback.count, 1)
    ):
        return engine.run()
