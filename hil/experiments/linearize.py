"""Learns a predistorter in closed loop, and measures what it gains against plain back-off."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hil.amplifier.fitting import nmse_db
from hil.amplifier.learning import Learner
from hil.amplifier.predistorter import Predistorter
from hil.amplifier.storage import save_predistorter
from hil.bench import Bench
from hil.dsp.arrays import Samples, as_samples, mean_power
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.engine.waveform import Waveform
from hil.errors import BadInput, PoorCapture
from hil.experiments.analyze import add_leakage
from hil.experiments.figures import Figures
from hil.experiments.fit import Shape
from hil.experiments.probe import Probe, probing
from hil.measure.report import Report, new_report
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Periodogram, Spectrum, leakage
from hil.units import amplitude, db, si

TRAINING_SAMPLES = 1 << 16
_SCORED_SAMPLES = 1 << 19
_ITERATIONS = {"ila": 4, "ilc": 16}
_PEAK_ROOM_DB = 1.0
_WORTHWHILE_DB = 1.0
_SIDES = ("lower", "upper")


@dataclass(frozen=True)
class Signal:
    """The operator's own waveform, in place of the bench's scheme. Both parts have about unit mean power."""

    training: Samples
    held_out: Samples
    plan: BandPlan
    block: int


@dataclass(frozen=True)
class Method:
    name: str = "ila"
    shape: Shape = Shape()  # noqa: RUF009
    iterations: int | None = None
    target_gain_db: float | None = None  # against the plain amplifier's mean gain

    @property
    def passes(self) -> int:
        return self.iterations or _ITERATIONS[self.name]


def _scheme_signal(bench: Bench) -> Signal:
    """Other payloads than the bench's own, on which it will be scored."""
    level = amplitude(bench.drive.level_dbfs)
    waveforms = [
        Waveform(bench.changed({"link.seed": bench.link.seed ^ k, "radio.mode": "stream"})) for k in (1, 2)
    ]
    training, other = (one.first_frames(TRAINING_SAMPLES)[0] / level for one in waveforms)
    plan = BandPlan(waveforms[0].form.layout.bandwidth * bench.radio.sample_rate)
    return Signal(training, other, plan, SPECTRUM_BINS)


def _worst_dbc(report: Report) -> float:
    return max(report[f"aclr_{side}_dbc"] or 0.0 for side in _SIDES)


@dataclass
class _Lab:
    probe: Probe
    bench: Bench
    signal: Signal
    decodes: bool

    def spectrum(self, samples: Samples) -> Spectrum:
        spectrum = Periodogram(self.signal.block, self.bench.radio.sample_rate).add(as_samples(samples)[None])
        assert spectrum
        return spectrum

    def output(self, samples: Samples, predistorter: Predistorter | None) -> Samples:
        drive = predistorter.loop(samples[None])[0] if predistorter else samples
        return self.probe.capture(drive, samples, self.bench).output

    def learn(self, method: Method, on_pass: Callable[[float], None]) -> Learner:
        x = self.signal.training
        plain = self.output(x, None)
        scale = np.float32(abs(np.vdot(x, x) / np.vdot(x, plain)))
        peak = float(np.abs(x).max())

        def distortion_db(y: Samples) -> float:
            """Leakage and in-band error count alike."""
            found = leakage(self.spectrum(y), self.signal.plan)
            error_db = nmse_db(x * (np.vdot(x, y) / np.vdot(x, x)), y)
            on_pass(both_db := (max(found.lower_dbc or 0.0, found.upper_dbc or 0.0) + error_db) / 2)
            return both_db

        # By default the peaks stay where they are, since no predistorter gets more out of an amplifier.
        reachable = min(float(np.abs(plain).max() * scale) / peak, 1.0)
        learner = Learner(
            x,
            plain * scale,
            lambda drive: self.probe.capture(drive, x, self.bench).output * scale,
            distortion_db,
            method.shape.terms(),
            reachable if method.target_gain_db is None else amplitude(method.target_gain_db),
            min(peak * amplitude(_PEAK_ROOM_DB), 0.999 * amplitude(-self.bench.drive.level_dbfs)),
        )
        (learner.indirect if method.name == "ila" else learner.iterative)(method.passes)
        return learner

    def back_off_db(self, plain_db: float, wanted_db: float) -> float:
        """The change of drive that gives this output power, by the secant method."""
        change_db = wanted_db - plain_db
        for _ in range(3):
            scaled = Predistorter.plain(amplitude(change_db))
            got_db = db(mean_power(self.output(self.signal.held_out, scaled)))
            if abs(got_db - wanted_db) < 0.02 or abs(got_db - plain_db) < 0.02:
                break
            change_db = min(change_db * (wanted_db - plain_db) / (got_db - plain_db), _PEAK_ROOM_DB)
        return change_db

    def score(self, predistorter: Predistorter | None) -> tuple[Report, Samples]:
        """A report on samples that were not trained on, and the output of the held-out loop."""
        rig, x = self.probe.rig, self.signal.held_out
        y = self.output(x, predistorter)
        if self.decodes:
            self.probe.start(self.bench, waveform := Waveform(self.bench, None, predistorter))
            frames = max(_SCORED_SAMPLES // waveform.form.length, 4)
            return Engine(rig, Limits(frames, real_time=False)).run(), y
        error_db = nmse_db(x * (np.vdot(x, y) / np.vdot(x, x)), y)
        report = new_report(source=rig.taps.origin, samples=len(y), sample_rate=rig.taps.sent_rate)
        report.update(nmse_db=error_db, evm_percent=100 * amplitude(error_db), ibo_db=rig.drive.ibo_db)
        report["power_dbfs"] = db(mean_power(y)) + rig.feedback.gain_db
        add_leakage(report, self.spectrum(y), self.signal.plan)
        return report, y


def _check_bandwidth(rig: Rig, plan: BandPlan) -> None:
    needed, port = 2 * plan.edges_hz[-1], rig.feedback
    if needed > rig.taps.sent_rate * 1.0001:
        raise BadInput(
            f"the adjacent channels span {si(needed)}, beyond the sample rate; oversample the signal more"
        )
    if needed > port.radio.stream.sample_rate * 1.0001:
        raise BadInput(
            f"the adjacent channels span {si(needed)}; raise {port.setup.section}.sample_rate to that"
        )


def linearize(
    bench: Bench,
    arm: Callable[[Rig], None],
    path: Path,
    method: Method,
    signal: Signal | None,
    on_pass: Callable[[float], None] = lambda _: None,
) -> tuple[Report, Figures]:
    """The report's `file` is None, and nothing is written, unless ACLR improved.

    `on_pass` gets the distortion with no predistortion, and then after each iteration, in dB.
    """
    bench = bench.changed({"drive.dpd": None})
    with probing(bench, arm, peak_dbfs=-6) as probe:
        lab = _Lab(probe, bench, signal or _scheme_signal(bench), decodes=signal is None)
        _check_bandwidth(probe.rig, lab.signal.plan)
        learner = lab.learn(method, on_pass)
        best, warnings = learner.best, learner.warnings
        width = lab.signal.plan.bandwidth_hz / bench.radio.sample_rate
        conditions, stages = probe.rig.drive.conditions(probe.rig.taps, width), {}
        try:
            stages["before"] = lab.score(None)
            if best:
                stages["after"] = lab.score(best)
                plain_db, wanted_db = (db(mean_power(y)) for _, y in stages.values())
                change_db = lab.back_off_db(plain_db, wanted_db)
                stages["backoff"] = report, _ = lab.score(Predistorter.plain(amplitude(change_db)))
                report.update(
                    dpd=None, ibo_db=None if report["ibo_db"] is None else report["ibo_db"] - change_db
                )
        except PoorCapture as poor:
            if not best:
                raise
            warnings.append(f"the predistorter was kept, but could not be scored in full: {poor}")
    reports = {name: report for name, (report, _) in stages.items()}
    for report, y in stages.values():
        report["power_change_db"] = db(mean_power(y) / mean_power(stages["before"][1]))
    worst = {name: _worst_dbc(report) for name, report in reports.items()}
    if not best or worst.get("after", -np.inf) > worst.get("before", 0) - _WORTHWHILE_DB:
        best = None
        warnings.append(
            "predistortion brought no improvement, so nothing was written; the amplifier may be linear "
            "already, or need more back-off, or the feedback may bypass it: try `hil pa feedback`"
        )
    elif worst.get("backoff", np.inf) < worst.get("after", 0) + _WORTHWHILE_DB:
        warnings.append("plain back-off does as well at this output power")
    if best:
        save_predistorter(path, replace(best, trained=conditions))
    warnings += [f"{name}: {warning}" for name, report in reports.items() for warning in report["warnings"]]
    figures = Figures(f"Amplifier output, {conditions.source}", lab.signal.plan)
    names = {"before": "No predistortion", "after": "Predistorted", "backoff": "Backed off to the same power"}
    figures.spectra = {names[name]: lab.spectrum(y) for name, (_, y) in stages.items()}
    return {
        "source": conditions.source,
        "file": str(path) if best else None,
        "method": method.name,
        "model": method.shape.kind,
        "target_gain_db": db(learner.gain**2),
        "peak_limit_db": db(learner.peak_limit**2),
        "history_db": learner.history_db,
        **{name: reports.get(name) for name in names},
        "power_change_db": reports["after"]["power_change_db"] if "after" in reports else None,
        "warnings": warnings,
    }, figures


def isolation_db(bench: Bench, arm: Callable[[Rig], None], unplug: Callable[[], None]) -> tuple[str, float]:
    """The source, and how far the feedback falls with its cable out. Noise counts as leakage."""
    bench = bench.changed({"drive.dpd": None})
    with probing(bench, arm, peak_dbfs=-6) as probe:
        x = _scheme_signal(bench).training
        plugged = probe.capture(x, x, bench).output * amplitude(probe.rig.feedback.gain_db)
        unplug()
        leaking = probe.hear(x, bench)
        return probe.rig.taps.origin, db(mean_power(plugged)) - db(mean_power(leaking - leaking.mean()))
