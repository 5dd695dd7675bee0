"""The loop: read, record, analyse, publish."""

import itertools
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from hil.bench import Bench
from hil.engine.analysis import Analysis, Observer
from hil.engine.pace import Pace
from hil.engine.recorder import Recorder
from hil.engine.requests import Request, Requests
from hil.engine.sampling import chance_for
from hil.engine.snapshot import Snapshot
from hil.engine.source import Source
from hil.engine.supervision import FROZEN, check_cancelled, is_frozen, supervisor
from hil.errors import BadInput, Fault
from hil.measure.report import Report
from hil.measure.spectrum import Spectrum
from hil.recording.names import check_name

_PUBLISH_EVERY_S, _FLAT_OUT_PUBLISH_EVERY_S = 0.03, 0.15
_FIRST_PICTURE_S = 0.3  # after a lap or a seek, the wait for a frame to show
_LONG_BLOCK_S = 0.25
_EPOCHS = itertools.count(1)


@dataclass(frozen=True)
class Limits:
    """When a run ends by itself, and whether a source with no clock of its own keeps real time."""

    frames: int | None = None
    seconds: float | None = None
    real_time: bool = True
    errors: int | None = None  # of symbols; with `frames`


class Engine:
    """`run` takes over one thread; the other methods may be called from any."""

    def __init__(
        self,
        source: Source,
        limits: Limits,
        recording: Path | None = None,
        observe: Observer | None = None,
        on_restart: Callable[[], None] = lambda: None,
    ) -> None:
        self._observe, self._on_restart = observe, on_restart
        self._recorder: Recorder | None = None
        self._earlier: list[Report] = []
        self.source, self._limits, self.recording = source, limits, recording
        self._requests = Requests()
        self._stop = threading.Event()
        self._epoch = self._lap = self._mutes = 0
        self._publish_at = self._block_began = 0.0
        self._muted = self.gave_up = self.paused = False  # a source with no clock of its own can be paused
        self.latest: Snapshot | None = None
        self.refusals: queue.SimpleQueue[str] = queue.SimpleQueue()  # why requests were not carried out
        self.attended_at: float | None = None  # a window sets this as it redraws, to show that it is alive
        self._restart()
        if watching := supervisor():
            watching.engine = self

    def _restart(self, lap: bool = False) -> None:
        source, limits = self.source, self._limits
        self._analysis = Analysis(
            source.bench, source.waveform, source.taps, limits.frames, limits.errors, self._observe
        )
        self._on_restart()
        if lap:
            self._lap += 1
        else:
            self._epoch, self.latest = next(_EPOCHS), None
        self._pace = Pace()

    @property
    def idle(self) -> bool:
        """Every request so far has been carried out or refused."""
        return self._requests.idle

    def change(self, bench: Bench) -> None:
        """Apply settings between blocks, and start the statistics again."""
        self._requests.put(partial(self._change, bench), replaceable=True)

    def _change(self, bench: Bench) -> None:
        if self._recorder:
            self._recorder.check_change(bench)
        try:
            self.source.change(bench)
        finally:
            if self._muted:  # the twin arms itself when it is rebuilt
                self.source.mute()

    def record(self, name: Path | None) -> None:
        """Start a new recording, or with None end it. Either way the statistics start again."""

        def record() -> None:
            taps = self.source.taps
            if name and taps.receiver is None:
                raise BadInput("radio.role is transmit, so there is nothing to record")
            if name:
                check_name(name, False, taps.monitor is not None, remedy="try again")
            self._close_recording(self._report())
            self.recording, self._earlier = name, []

        self._requests.put(record)

    def _open_recording(self) -> None:
        if self.recording and not self._recorder:
            self._recorder = Recorder(self.recording, self.source, self._limits.frames)

    def _close_recording(self, report: Report | None) -> None:
        recorder, self._recorder, self.recording = self._recorder, None, None
        if recorder:
            recorder.close(report, self._analysis.complete)

    def _check_confirmed(self, bench: Bench) -> None:
        if self.source.bench != bench:
            raise BadInput("the settings changed after arming was asked for; arm again")

    def calibrate(self, confirmed: Bench) -> None:
        """`confirmed` is the bench that the operator agreed to, here and in `arm`."""
        mutes = self._mutes

        def calibrate_unless_muted_since() -> None:
            self._check_confirmed(confirmed)
            if mutes == self._mutes:
                self.source.calibrate()

        self._requests.put(calibrate_unless_muted_since)

    def arm(self, confirmed: Bench) -> None:
        mutes, self._muted = self._mutes, False

        def arm_unless_muted_since() -> None:
            self._check_confirmed(confirmed)
            if mutes == self._mutes:
                self.source.arm()
            if mutes != self._mutes:
                self.source.mute()

        self._requests.put(arm_unless_muted_since)

    def mute(self) -> None:
        """Acts at once, however busy the loop is, and never makes the caller wait for the radio."""
        self._mutes, self._muted = self._mutes + 1, True
        threading.Thread(target=self._mute, name="hil-mute").start()

    def _mute(self) -> None:
        try:
            self.source.mute()
        except Fault as fault:
            self.refusals.put(str(fault))

    def stop(self) -> None:
        self._stop.set()

    def _serve(self, request: Request) -> None:
        ending = self._report() if self._recorder else None
        try:
            request()
        except BadInput as refusal:
            self.refusals.put(str(refusal))
            return
        if self._recorder and ending:
            self._recorder.mark_change()
            self._earlier += [ending] * bool(ending["samples"])
        self._restart()
        self._open_recording()

    def _follow_recording(self) -> bool:
        """At the end of a recording's stretch, go on to the next, if its settings were changed there."""
        self._publish()
        ending, bench = self._report(), self.source.bench
        if onward := self.source.advance():
            kept = [*self._earlier, *[ending] * bool(ending["samples"])]
            self._earlier = kept if onward == "stretch" else []
            self._restart(lap=onward == "lap" and bench == self.source.bench)
        return bool(onward)

    def spectrum(self) -> Spectrum | None:
        """Of the whole run, as its ACLR is."""
        return self._analysis.spectrum()

    def _mute_if_unattended(self) -> None:
        if is_frozen(self.attended_at) and self.source.paced and self.source.transmitting:
            self.source.mute()
            self.refusals.put(FROZEN)

    def _report(self) -> Report:
        report, added = self._analysis.report(), self.source.figures()
        verdict = self.source.bench.limits.judge(report)
        return {**report, **added, **verdict, "warnings": added["warnings"] + report["warnings"]}

    def _publish(self) -> None:
        analysis, source = self._analysis, self.source
        # By a fixed beat, so that blocks which do not divide it still give its rate.
        now, beat_s = (
            time.monotonic(),
            _PUBLISH_EVERY_S if self._limits.real_time else _FLAT_OUT_PUBLISH_EVERY_S,
        )
        self._publish_at = now + min(max(self._publish_at - now, -beat_s / 2), 0) + beat_s
        self.latest = Snapshot(
            self._epoch,
            self._lap,
            analysis.samples / source.taps.sample_rate,
            source.bench,
            self._report(),
            analysis.view(),
            analysis.locked,
            source.transmitting,
            time.monotonic() - self._pace.started,
            self._pace.load,
        )

    def _finished(self) -> bool:
        limits, analysis = self._limits, self._analysis
        # A recording is read to its end, however long its silences.
        waiting = limits.frames is not None and self.source.taps.origin != "replayed"
        if waiting and self.source.taps.receiver is None:
            return self._stop.is_set() or self.source.figures()["frames_sent"] >= limits.frames
        self.gave_up = waiting and not analysis.complete and analysis.timed_out
        out_of_time = limits.seconds is not None and time.monotonic() - self._pace.started >= limits.seconds
        enough = analysis.complete and (waiting or self._limits.errors is not None)
        return self._stop.is_set() or enough or self.gave_up or out_of_time

    def run(self) -> Report:
        """Loop until a limit, the end of the samples or `stop`. The caller closes the source."""
        report = None
        try:
            # Our matrices are small. BLAS's own threads would spin on the core that the radio needs.
            with threadpool_limits(1):
                report = self._loop()
            return report
        finally:
            try:
                self.source.mute()
            finally:
                self._close_recording(report)

    @property
    def _has_picture(self) -> bool:
        return (
            self._analysis.locked or self._analysis.samples > _FIRST_PICTURE_S * self.source.taps.sample_rate
        )

    def _before_frame(self) -> float:
        """Its chance of being decoded. Only a run that has a clock to keep up with ever skips one."""
        if time.monotonic() - self._block_began > _LONG_BLOCK_S:  # of many frames, for a slow receiver
            check_cancelled()
            self.source.attend()
            self._mute_if_unattended()
            self._publish()
            if self.source.paced and (self._finished() or not self.idle):
                return 0.0
        if self.source.paced:
            return chance_for(self.source.backlog)
        if self._limits.real_time and self.source.taps.origin == "simulated":
            least = self._analysis.lottery.least_useful_chance(self._pace.busy_s)
            return max(chance_for(self._pace.backlog), least)
        return 1.0

    def _step(self) -> bool:
        """One block. False at the end of the samples."""
        asked = time.monotonic()
        blocks = self.source.read()
        self._block_began = time.monotonic()
        self._pace.waited((self._block_began - asked) * self.source.paced)
        if not any(blocks):
            return self._follow_recording()
        if self._recorder:
            self._recorder.write(*blocks)
        if (feedback := self._analysis.push(*blocks, self._before_frame)) and not self._analysis.complete:
            self.source.feed_back(feedback)
        if time.monotonic() >= self._publish_at and (self._has_picture or not self._lap):
            self._publish()
        if self._limits.real_time and not self.source.paced and blocks[0]:
            self._pace.keep(blocks[0].samples.shape[1] / self.source.taps.sample_rate, self._stop)
        return True

    def _loop(self) -> Report:
        self._pace, self._publish_at, resting = Pace(), time.monotonic() + _PUBLISH_EVERY_S, False
        self._open_recording()
        while not self._finished():
            check_cancelled()
            for request in self._requests:
                if self._stop.is_set():
                    break
                self._serve(request)
            self._mute_if_unattended()
            was_resting, resting = resting, self.paused and self._has_picture
            if resting and not was_resting:
                self._publish()
            if resting:
                self._pace.rest(0.02, self._stop)
            elif not self._step():
                break
        self._publish()
        assert self.latest
        report = self._report()
        if report["frames"] == 0:
            report["warnings"].insert(0, "no frames were found in the samples")
        if self._earlier:
            report["earlier"] = self._earlier
            report["warnings"].append(
                "the settings changed; these figures are since then, and `earlier` has the rest"
            )
        self.latest = replace(self.latest, report=report)
        self.gave_up |= self._analysis.signal_lost and self.source.taps.origin != "replayed"
        return report
