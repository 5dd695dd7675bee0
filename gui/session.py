"""What the window is running, a bench, a recording or a procedure; and the commands to it."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from hil.bench import Bench
from hil.engine.background import Background, Job, LiveRun
from hil.engine.engine import Engine, Limits
from hil.engine.playback import Playback
from hil.engine.snapshot import Snapshot
from hil.engine.source import Source
from hil.engine.supervision import Question
from hil.errors import BadInput, HilError
from hil.experiments.procedures import Procedure, Task, timed_name
from hil.radios import switch_off
from hil.radios.settings import RadioSettings

from .arming import Arming
from .target import Target


class Session(QObject):
    """No command waits. `poll` starts what needed the radio to be free first, and sends the signals."""

    said = pyqtSignal(str)
    retargeted = pyqtSignal()
    began = pyqtSignal()
    outdated = pyqtSignal()  # what is on the screen belongs to other settings
    measured = pyqtSignal(object, bool)  # a snapshot, and whether it is the last for a while

    def __init__(self, target: Target, arming: Arming) -> None:
        super().__init__()
        self.target = self.live_target = target
        self.arming, self.folder = arming, Path.cwd()
        self.shown: Snapshot | None = None
        self.source: Source | None = None  # the newest
        self.unmuted: RadioSettings | None = None  # a radio that never confirmed its mute
        self._errands: list[Background] = []  # their failures are messages
        self.task: Task | None = None
        self.damage: dict[Path, str] = {}  # what is wrong with recordings that were opened
        self.recorded: Path | None = None  # the newest recording made
        self.failed = self.paused = self.looping = self.finished = False
        self._run: LiveRun | None = None
        self._job: Job | None = None
        self._asked: Question | None = None
        self._procedure_wanted: Procedure | None = None
        self._start_wanted = self._arm_wanted = self._cancelled = False
        self._examine(target)

    @property
    def running(self) -> bool:
        return self._start_wanted or (self._run is not None and self._run.running)

    @property
    def in_procedure(self) -> bool:
        return bool(self._procedure_wanted or self._job)

    @property
    def engine(self) -> Engine | None:
        """Of a live run or a replay."""
        return self._run.engine if self._run and self._run.running and not self._start_wanted else None

    @property
    def recording(self) -> Path | None:
        return self.engine.recording if self.engine else None

    @property
    def warnings(self) -> list[str]:
        damage = self.damage.get(self.target.recording) if self.target.recording else None
        return [*filter(None, [damage]), *(self.shown.report["warnings"] if self.shown else ())]

    def start(self, arm: bool = False) -> None:
        """Takes effect once any earlier run has let go of its radio."""
        self.stop()
        self.said.emit("")
        self._outdate()
        self.failed = self.finished = False
        self._start_wanted, self._arm_wanted = True, arm and self.target.needs_arming

    def stop(self) -> None:
        self._start_wanted = self.paused = False
        self.mute(asked=False)  # first, in case the engine is on its way back up from a change
        if self._run:
            self._run.stop()

    def arm(self, confirmed: bool = False) -> None:
        self.said.emit("")
        try:
            if self.engine:
                self.arming.begin(self.engine, confirmed)
        except HilError as error:
            self.said.emit(str(error))

    def mute(self, asked: bool = True) -> None:
        """It also ends a procedure, which would arm again. The twin is muted only if the operator `asked`."""
        self._cancelled = self.in_procedure
        self._arm_wanted, self._procedure_wanted = False, None
        self.arming.cancel()
        if self._job:
            self._job.supervisor.cancel()
        if (
            self._run
            and self._run.running
            and (engine := self._run.engine)
            and (asked or engine.source.paced)
        ):
            engine.mute()
        if asked and (radio := self.unmuted):
            self._errands.append(Background(partial(self._switch_off, radio)))

    def _switch_off(self, radio: RadioSettings) -> None:
        switch_off(radio)
        self.unmuted = None

    def _note_source(self, source: Source | None, ended: bool) -> None:
        self.source = source or self.source
        if source and source.paced and ended and source.transmitting:
            self.unmuted = source.bench.radio
        elif source and source.paced and self.unmuted and source.bench.radio.uri == self.unmuted.uri:
            self.unmuted = None  # opening it has muted it

    def _examine(self, target: Target) -> None:
        def check_sums() -> None:
            if target.recording and (damage := Playback(target.recording).damage()):
                self.damage[target.recording] = f"{damage[0]}, so its figures may be wrong"

        if target.recording:
            self.damage.pop(target.recording, None)
            self._errands.append(Background(check_sums, dispensable=True))

    def _check_free(self) -> None:
        if self.in_procedure:
            raise BadInput("a procedure is running; cancel it first")

    def take(self, bench: Bench) -> None:
        self._check_free()
        self.said.emit("")
        self.target = self.target.with_bench(bench)
        if self.target.recording is not None:
            self.seek(self.target.start)
        elif self.engine:
            self.arming.cancel()  # its question shows the old power budget
            self.engine.change(bench)
        elif self.running:
            self.start()
        self._outdate()
        self.retargeted.emit()

    def switch_to(self, target: Target) -> None:
        self._check_free()
        if self.target.recording is None:
            self.live_target = self.target
        self.target, self.task = target, None
        self._examine(target)
        self.start()
        self.retargeted.emit()

    def seek(self, sample: int) -> None:
        self._check_free()
        paused, self.target = self.paused, replace(self.target, start=sample)
        self.start()
        self.paused = paused

    def record(self, on: bool) -> None:
        if self.engine:
            self.engine.record(self.folder / timed_name("recording") if on else None)

    def perform(self, procedure: Procedure) -> None:
        self._check_free()
        procedure.check(
            task := Task(self.target.bench, self.folder, self.target.recording, self.target.changes)
        )
        self.stop()
        self.said.emit("")
        self._outdate()
        self.task, self._procedure_wanted = task, procedure

    def _outdate(self) -> None:
        if self.shown:
            self.shown = None
            self.outdated.emit()

    def _show(self, snapshot: Snapshot | None, final: bool) -> None:
        if snapshot and (snapshot is not self.shown or final):
            self.shown = snapshot
            self.measured.emit(snapshot, final or self.paused)

    def poll(self) -> None:
        for errand in [one for one in self._errands if not one.running]:
            self._errands.remove(errand)
            if errand.error:
                self.said.emit(errand.error)
        if self._run:
            self._follow_run(self._run)
        if self._job and self.task:
            self._follow_job(self._job, self.task)
        if not (self._run or self._job):
            self._begin()

    def _begin(self) -> None:
        procedure, task, target = self._procedure_wanted, self.task, self.target
        if self._start_wanted:
            limits = Limits(None if target.start else target.frame_limit)
            self._start_wanted, self._run = False, LiveRun(target.open, limits, self.paused)
        elif procedure and task:
            self._procedure_wanted, self._job = None, Job(lambda: procedure.run(task))
        else:
            return
        self._cancelled = False
        self.source = None
        self.began.emit()

    def _follow_run(self, run: LiveRun) -> None:
        running, superseded = run.running, self._start_wanted or self._procedure_wanted
        if engine := run.engine:
            engine.attended_at = time.monotonic()
            self._note_source(engine.source, ended=not running)
            self.recorded = engine.recording or self.recorded
            if not superseded:
                self._follow_engine(engine, running)
        if not running:
            self._run = None
            self.finished = not superseded and isinstance(self.source, Playback) and self.source.at_end
            if run.error and not (self._start_wanted and run.engine is None):
                self._fail(run.error)

    def _follow_engine(self, engine: Engine, running: bool) -> None:
        if isinstance(engine.source, Playback):
            engine.paused, engine.source.looping = self.paused, self.looping
        if self._arm_wanted and running:
            self._arm_wanted = False
            self.arm(confirmed=True)
        idle = engine.idle  # read before the refusals, which are complete once it is
        while not engine.refusals.empty():
            self.arming.cancel()
            self.said.emit(engine.refusals.get())
        if not idle:
            return
        if running:
            self.arming.carry_on(engine)
        if (bench := engine.source.bench) is not self.target.bench and engine.idle:
            if not (running or self.target.recording):
                return  # it was changed after the run had ended
            self.target = replace(self.target, bench=bench)  # it refused a change, or a recording moved on
            self.retargeted.emit()
        self._show(engine.latest, final=not running)

    def _fail(self, message: str) -> None:
        self.failed, self._start_wanted, self._procedure_wanted = True, False, None
        self.arming.cancel()
        self.said.emit(message)

    def _follow_job(self, job: Job, task: Task) -> None:
        running, watched = job.running, job.supervisor
        watched.attended_at = time.monotonic()
        self._note_source(watched.source, ended=not running)
        if (question := watched.question) and question is not self._asked and not self._cancelled:
            self._asked = question
            self.arming.ask(question.text, question.verb, question.agreed.set, self.mute)
        if watched.engine and (snapshot := watched.engine.latest) and snapshot.report["frames"]:
            self._show(snapshot, final=False)
        if running:
            return
        self._job, task.armed = None, False
        self._outdate()  # its last point is not the bench that the controls show
        if error := job.error or watched.fault:
            self._fail(error)
        elif self._cancelled and not task.dpd:
            self.said.emit("The procedure was cancelled.")
        else:
            task.share = 1.0
        if task.dpd:
            self.take(self.target.bench.changed({"drive.dpd": str(task.dpd)}))
            self.said.emit("Predistortion is on. Press Start to see it live.")

    def shut_down(self) -> None:
        """Returns once the radio is muted and closed."""
        self.stop()
        for work in (self._run, self._job):
            if work:
                work.wait()
