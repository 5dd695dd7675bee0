"""The procedures that a window offers: their options, and their progress as curves."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from hil.bench import Bench
from hil.engine.rig import Rig
from hil.engine.supervision import supervisor
from hil.errors import BadInput
from hil.experiments.batch import grid, page
from hil.experiments.batch.backoff import Goal, back_off
from hil.experiments.batch.curves import error_and_leakage
from hil.experiments.batch.measuring import Outcome, Stop
from hil.experiments.batch.plots import Plots
from hil.experiments.batch.sweep import sweep
from hil.experiments.batch.workers import Workers
from hil.experiments.characterise import characterise
from hil.experiments.fit import Shape
from hil.experiments.linearize import Method, linearize
from hil.files import check_writable, write_text
from hil.measure import lab_report
from hil.measure.transfer import Transfer
from hil.radios import budget
from hil.schemes.projection import Chart, Series
from hil.settings import Settings, setting

_IN_THIS_THREAD = Workers(1)  # where it can be watched and cancelled
_NAMED_BY_TIME = "; named by the time if not set"


def timed_name(kind: str) -> str:
    return f"{kind}-{datetime.now():%Y%m%d-%H%M%S}"


@dataclass
class Task:
    """What a procedure works on, and what it has to show so far. Each field is replaced whole."""

    bench: Bench
    folder: Path  # that names are found from
    recording: Path | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the recording's settings
    share: float = 0.0
    charts: tuple[Chart, ...] = ()
    rows: list[tuple[str, str]] = field(default_factory=list)  # the result, in words
    warnings: list[str] = field(default_factory=list)
    dpd: Path | None = None  # a predistorter that was learned
    armed: bool = False  # the operator has let it transmit

    def arming(self, plan: str, benches: Sequence[Bench] = ()) -> Callable[[Rig], None]:
        """A way to arm that tells the operator the plan, with the budget of the hardest of these benches."""

        def arm(rig: Rig) -> None:
            if rig.paced:
                operator, radio, present = supervisor(), rig.bench.radio, rig.bench.amplifier.present
                assert operator
                tuned = [one for one in benches if one.radio.sample_rate == radio.sample_rate] or [rig.bench]
                points = max(map(rig.power_budget, tuned), key=lambda points: points[0].mean_dbm or 0.0)
                self.armed = False
                if present:
                    operator.confirm(budget.question(budget.AMPLIFIER_OFF, radio, points), "Calibrate")
                    rig.calibrate()
                request = budget.AMPLIFIER_ON if present else budget.NO_AMPLIFIER
                operator.confirm(budget.question(f"{request}.\n{plan}", radio, points), "Arm")
                self.armed = True
            rig.arm()

        return arm

    def new_file(self, name: str | None, kind: str) -> Path:
        path = self.folder / (name or f"{timed_name(kind)}.json")
        check_writable(path, force=False, remedy="choose another name")
        return path


class Procedure(Settings):
    TITLE: ClassVar[str]
    ABOUT: ClassVar[str]
    REPLAYS: ClassVar[bool] = False  # it works on a recording too

    def check(self, task: Task) -> None:
        """Raises BadInput about what can be seen at a glance."""
        if task.recording and not self.REPLAYS:
            raise BadInput("this needs a bench, and a recording is open; go back to the bench")

    def run(self, task: Task) -> None:
        """Under a supervisor."""


class Sweep(Procedure):
    TITLE, ABOUT, REPLAYS = "Sweep", "Measures a grid of settings into a folder, with a report.", True

    vary: str = setting("drive.ibo_db=12:2:-2", "KEY=START:STOP:STEP or KEY=A,B,C")
    curves: str | None = setting(None, "A second setting to vary, such as scheme.receiver=gain,cancel")
    errors: int = setting(200, "A point ends at this many symbol errors", low=1, high=1e9)
    max_symbols: float = setting(1e6, "Or at this many symbols", low=1, high=1e12)
    folder: str | None = setting(None, f"An unfinished sweep in it is resumed{_NAMED_BY_TIME}")

    @property
    def _varied(self) -> grid.Vary:
        return grid.parse_vary([self.vary, *filter(None, [self.curves])])

    def check(self, task: Task) -> None:
        task.bench.changed({key: values[0] for key, values in self._varied.items()})

    def run(self, task: Task) -> None:
        if task.recording:
            points = grid.recording_points([task.recording], task.changes, self._varied)
        else:
            points = grid.bench_points(task.bench.changed, self._varied)
        folder = task.folder / (self.folder or timed_name("sweep"))

        def show(results: list[Outcome]) -> None:
            plots = Plots(results, "", [point.values for point in points])
            curves = {
                name: [(one["values"].get(plots.key), one) for one in ones]
                for name, ones in plots.curves.items()
            }
            task.share, task.charts = len(results) / len(points), error_and_leakage(curves, plots.x_label)
            task.rows = [
                ("Points", f"{len(results)} of {len(points)}"),
                ("Report", str(folder / "report.html")),
            ]
            where: dict[str, list[str]] = {}
            for one in results:
                for text in filter(None, [page.problem(one), *(one["report"] or {}).get("warnings", ())]):
                    where.setdefault(text, []).append(points[one["index"]].label)
            task.warnings = [
                f"{labels[0] if len(labels) == 1 else f'{len(labels)} points'}: {text}"
                for text, labels in where.items()
            ]

        stop = Stop(self.errors, int(self.max_symbols))
        varied = " and ".join(filter(None, (self.vary, self.curves)))
        plan = f"The sweep goes through {varied}; the means below are its hardest point's"
        arm = task.arming(plan, [point.bench for point in points])
        sweep(points, folder, stop, _IN_THIS_THREAD, arm=arm, on_results=show)


class BackOff(Procedure):
    TITLE, ABOUT = "Back-off search", "Finds the hardest drive that meets the limits, from the safe side."

    max_ser: float = setting(1e-3, "To be met with 95% confidence", low=1e-9, high=0.99)
    max_aclr_dbc: float | None = setting(None, "On both sides", unit="dBc", low=-150, high=-1)
    curves: str | None = setting(None, "Search for each of these, such as scheme.receiver=gain,cancel")
    from_db: float | None = setting(
        None, "A safe back-off: the bench's own, or 16 on the twin", unit="dB", low=-20, high=60
    )
    to_db: float | None = setting(
        None, "The least to try: 0, or -10 on the twin", unit="dB", low=-20, high=60
    )
    file: str | None = setting(None, f"For the report{_NAMED_BY_TIME}")

    def run(self, task: Task) -> None:
        points = grid.bench_points(task.bench.changed, grid.parse_vary(filter(None, [self.curves])))
        tried: dict[str, dict[float, Outcome]] = {}

        def show(point: grid.Point, share: float, ibo_db: float, outcome: Outcome) -> None:
            if not outcome["error"]:
                tried.setdefault(" ".join(map(grid.shown, point.values.values())), {})[ibo_db] = outcome
            task.share = max(task.share, (point.index + share) / len(points))
            curves = {name: list(outcomes.items()) for name, outcomes in tried.items()}
            task.charts = error_and_leakage(curves, "Back-off (dB)")

        goal = Goal(self.max_ser, self.max_aclr_dbc, self.from_db, self.to_db)
        path = task.new_file(self.file, "backoff")
        arm = task.arming(
            f"The search drives harder from here, to {self.to_db or 0:g} dB of back-off at most"
        )
        report = back_off(points, goal, _IN_THIS_THREAD, arm, on_attempt=show)
        task.rows, task.warnings = (
            [*lab_report.backoff_summary(report), ("File", str(path))],
            report["warnings"],
        )
        write_text(path, json.dumps(report, indent=1) + "\n")


class MeasureAmplifier(Procedure):
    TITLE = "Measure the amplifier"
    ABOUT = "Steps the drive into saturation, whatever the bench's own, and fits a model for the twin."

    start_dbm: float | None = setting(None, "The first step's peak input", unit="dBm", low=-120, high=60)
    limit_dbm: float | None = setting(None, "Keep input peaks under this too", unit="dBm", low=-120, high=60)
    model: Literal["gmp", "mp", "rapp", "saleh"] = setting("gmp", "The kind of model")
    file: str | None = setting(None, f"For the model{_NAMED_BY_TIME}")

    def run(self, task: Task) -> None:
        def show(curve: Transfer, share: float) -> None:
            gain, phase = (
                (Series("", curve.input_db, values - np.median(values[:8])),)
                for values in (curve.gain_db, curve.phase_deg)
            )
            task.share, task.charts = (
                share,
                (
                    Chart("Measured AM/AM", "Input (dBm)", "Gain change (dB)", gain, y_range=(-4, 1)),
                    Chart("Measured AM/PM", "Input (dBm)", "Phase change (°)", phase, y_range=(-5, 5)),
                ),
            )

        path, span = task.new_file(self.file, "amplifier"), (self.start_dbm, self.limit_dbm)
        arm = task.arming("Whatever the means below, the drive is stepped up until the amplifier saturates")
        report, _ = characterise(task.bench, arm, path, Shape(self.model), span, "", show)
        task.rows, task.warnings = lab_report.amplifier_summary(report), report["warnings"]


class Predistort(Procedure):
    TITLE, ABOUT = "Predistort", "Learns a predistorter at the bench's drive, and switches it on."

    method: Literal["ila", "ilc"] = setting("ila", "Indirect learning, or iterative learning control")
    iterations: int | None = setting(None, "4 for ila and 16 for ilc if not set", low=1, high=100)
    file: str | None = setting(None, f"For the predistorter{_NAMED_BY_TIME}")

    def run(self, task: Task) -> None:
        method, history = Method(self.method, iterations=self.iterations), []

        def show(distortion_db: float) -> None:
            history.append(distortion_db)
            curve = Series("", np.arange(len(history)), np.array(history), "points")
            task.share = len(history) / (method.passes + 3)  # scoring takes about as long as two more
            task.charts = (Chart("Learning", "Iteration", "Distortion (dB)", (curve,), (0, method.passes)),)

        path = task.new_file(self.file, "dpd")
        arm = task.arming("Predistortion may raise the peaks by 1 dB")
        report, figures = linearize(task.bench, arm, path, method, None, show)
        names = ("before", "after", "backed off")
        spectra = tuple(
            Series(name, one.frequencies_hz / 1e6, 10 * np.log10(one.power[0] / one.power.max() + 1e-30))
            for name, one in zip(names, figures.spectra.values(), strict=False)
            if one
        )
        task.charts += (Chart("Amplifier output", "Offset (MHz)", "dB from the peak", spectra),)
        task.rows, task.warnings = lab_report.predistortion_summary(report), report["warnings"]
        task.dpd = path if report["file"] else None


PROCEDURES: tuple[type[Procedure], ...] = (Sweep, BackOff, MeasureAmplifier, Predistort)
