"""The loop: read, record, analyse, publish."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from hil.bench import Bench
from hil.engine.analysis import Analysis, Observer, View
from hil.engine.recorder import Recorder
from hil.engine.source import Source
from hil.errors import BadInput, Fault
from hil.measure.report import Report
from hil.measure.spectrum import Spectrum

_PUBLISH_EVERY_S = 0.03
_LONGEST_LAG_S = 0.25
_FROZEN_AFTER_S = 5.0


@dataclass(frozen=True)
class Limits:
    """When a run ends by itself, and whether a source with no clock of its own keeps real time."""

    frames: int | None = None
    seconds: float | None = None
    real_time: bool = True
    errors: int | None = None  # of symbols; with `frames`


@dataclass(frozen=True)
class Snapshot:
    """Nothing in it changes after it is published."""

    epoch: int  # rises whenever the statistics start again
    seconds: float  # of samples since then
    bench: Bench
    report: Report
    view: View
    locked: bool
    transmitting: bool
    elapsed_s: float  # by the clock on the wall

    @property
    def rate_achieved(self) -> float:
        return float(self.report["samples"] / max(self.elapsed_s, 1e-3))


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
        self.source, self._limits, self._recording = source, limits, recording
        self._requests: queue.Queue[Callable[[], None]] = queue.Queue()
        self._stop = threading.Event()
        self._epoch = self._mutes = 0
        self.latest: Snapshot | None = None
        self.refusals: queue.SimpleQueue[str] = queue.SimpleQueue()  # why requests were not carried out
        self.gave_up = False
        self.attended_at: float | None = None  # a window sets this as it redraws, to show that it is alive
        self._restart()

    def _restart(self) -> None:
        source, limits = self.source, self._limits
        self._analysis = Analysis(
            source.bench, source.waveform, source.taps, limits.frames, limits.errors, self._observe
        )
        self._on_restart()
        self._epoch += 1
        self._started = self._due = time.monotonic()

    @property
    def idle(self) -> bool:
        """Every request so far has been carried out or refused."""
        return not self._requests.unfinished_tasks

    def change(self, bench: Bench) -> None:
        """Apply settings between blocks, and start the statistics again."""

        def change() -> None:
            if self._recorder:
                self._recorder.check_change(bench)
            self.source.change(bench)

        self._requests.put(change)

    def calibrate(self) -> None:
        mutes = self._mutes
        self._requests.put(lambda: self.source.calibrate() if mutes == self._mutes else None)

    def arm(self) -> None:
        mutes = self._mutes

        def arm_unless_muted_since() -> None:
            if mutes == self._mutes:
                self.source.arm()
            if mutes != self._mutes:
                self.source.mute()

        self._requests.put(arm_unless_muted_since)

    def mute(self) -> None:
        """Acts at once, however busy the loop is, and never makes the caller wait for the radio."""
        self._mutes += 1
        threading.Thread(target=self._mute, name="hil-mute").start()

    def _mute(self) -> None:
        try:
            self.source.mute()
        except Fault as fault:
            self.refusals.put(str(fault))

    def stop(self) -> None:
        self._stop.set()

    def _serve_requests(self) -> None:
        served = False
        ending = self._report() if self._recorder and not self._requests.empty() else None
        while not self._requests.empty() and not self._stop.is_set():
            try:
                self._requests.get()()
                served = True
            except BadInput as refusal:
                self.refusals.put(str(refusal))
            self._requests.task_done()
        if served and self._recorder and ending:
            self._recorder.mark_change()
            self._earlier += [ending] * bool(ending["samples"])
        if served:
            self._restart()

    def _follow_recording(self) -> bool:
        """At the end of a recording's stretch, go on to the next, if its settings were changed there."""
        ending = self._report()
        if more := self.source.advance():
            self._earlier += [ending] * bool(ending["samples"])
            self._restart()
        return more

    def spectrum(self) -> Spectrum | None:
        """Of the whole run, as its ACLR is."""
        return self._analysis.spectrum()

    def _mute_if_unattended(self) -> None:
        """In a frozen window, Mute would not work."""
        frozen = self.attended_at is not None and time.monotonic() - self.attended_at > _FROZEN_AFTER_S
        if frozen and self.source.paced and self.source.transmitting:
            self.source.mute()
            self.refusals.put("the window stopped responding, so the transmitter was muted")

    def _report(self) -> Report:
        report, added = self._analysis.report(), self.source.figures()
        verdict = self.source.bench.limits.judge(report)
        return {**report, **added, **verdict, "warnings": added["warnings"] + report["warnings"]}

    def _publish(self) -> None:
        analysis, source = self._analysis, self.source
        self.latest = Snapshot(
            self._epoch,
            analysis.samples / source.taps.sample_rate,
            source.bench,
            self._report(),
            analysis.view(),
            analysis.locked,
            source.transmitting,
            time.monotonic() - self._started,
        )

    def _finished(self) -> bool:
        limits, analysis = self._limits, self._analysis
        # A recording is read to its end, however long its silences.
        waiting = limits.frames is not None and self.source.taps.origin != "replayed"
        if waiting and self.source.taps.receiver is None:
            return self._stop.is_set() or self.source.figures()["frames_sent"] >= limits.frames
        self.gave_up = waiting and not analysis.complete and analysis.timed_out
        out_of_time = limits.seconds is not None and time.monotonic() - self._started >= limits.seconds
        enough = analysis.complete and (waiting or self._limits.errors is not None)
        return self._stop.is_set() or enough or self.gave_up or out_of_time

    def _keep_time(self, samples: int) -> None:
        if self._limits.real_time and not self.source.paced:
            now = time.monotonic()
            self._due = max(self._due + samples / self.source.taps.sample_rate, now - _LONGEST_LAG_S)
            self._stop.wait(self._due - now)

    def run(self) -> Report:
        """Loop until a limit, the end of the samples or `stop`. The caller closes the source."""
        recorder = Recorder(self._recording, self.source, self._limits.frames) if self._recording else None
        self._recorder, report = recorder, None
        try:
            # Our matrices are small. BLAS's own threads would spin on the core that the radio needs.
            with threadpool_limits(1):
                report = self._loop(recorder)
            return report
        finally:
            try:
                self.source.mute()
            finally:
                if recorder:
                    recorder.close(report, self._analysis.complete)

    def _loop(self, recorder: Recorder | None) -> Report:
        self._started = self._due = published = time.monotonic()
        while not self._finished():
            self._serve_requests()
            self._mute_if_unattended()
            blocks = self.source.read()
            if not any(blocks):
                if self._follow_recording():
                    continue
                break
            if recorder:
                recorder.write(*blocks)
            if (feedback := self._analysis.push(*blocks)) and not self._analysis.complete:
                self.source.feed_back(feedback)
            if time.monotonic() - published >= _PUBLISH_EVERY_S:
                published = time.monotonic()
                self._publish()
            self._keep_time(blocks[0].samples.shape[1] if blocks[0] else 0)
        self._publish()
        report = self._report()
        if report["frames"] == 0:
            report["warnings"].insert(0, "no frames were found in the samples")
        if self._earlier:
            report["earlier"] = self._earlier
            report["warnings"].append(
                "the settings changed; these figures are since then, and `earlier` has the rest"
            )
        self.gave_up |= self._analysis.signal_lost and self.source.taps.origin != "replayed"
        return report
