"""The main window: takes commands, and shows the engine's newest snapshot on a timer."""

import time
from dataclasses import replace

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PyQt5.QtWidgets import (
    QDockWidget,
    QHBoxLayout,
    QMainWindow,
    QPushButton,
    QShortcut,
    QVBoxLayout,
    QWidget,
)

from hil import progress
from hil.bench import Bench
from hil.engine.background import Background
from hil.engine.engine import Engine, Snapshot
from hil.errors import HilError
from hil.measure.report import details_in_words, source_in_words
from hil.units import si

from . import theme
from .arming import Arming
from .controls import Controls
from .dashboard import Dashboard
from .forms import Forms
from .labels import plain_label, scrolling
from .menus import Menus
from .target import Target, open_target

_REDRAW_MS = 40
_BADGE = "padding: 6px; border-radius: 3px; font-weight: bold; background: {}"


def _dropped_file(event: QDropEvent) -> str:
    urls = data.urls() if (data := event.mimeData()) else []
    return urls[0].toLocalFile() if urls else ""


class Window(QMainWindow):
    def __init__(self, target: Target) -> None:
        super().__init__()
        self.target = self._live_target = target
        self.shown: Snapshot | None = None
        self._run: Background | None = None
        self._start_wanted = self._arm_wanted = self._transmitting = self._real = self._failed = False
        self.arming = Arming(self)
        self._lay_out()
        self._show_target()
        self._show_state(False, None)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REDRAW_MS)

    def _lay_out(self) -> None:
        self.source_badge = plain_label("", _BADGE.format(theme.BACKGROUND), wrap=True)
        self.transmit_badge = plain_label()
        self.start_button = QPushButton("Start")
        self.start_button.clicked.connect(lambda: self.stop() if self.running else self.start())
        self.arm_button = QPushButton("Arm")
        self.arm_button.clicked.connect(self.arm)
        self.mute_button = QPushButton("Mute (Esc)")
        self.mute_button.clicked.connect(self.mute)
        QShortcut(QKeySequence("Esc"), self).activated.connect(self.mute)
        self.open_button = QPushButton("Open a recording…")
        self.settings_button = QPushButton("All settings…")
        self.back_button = QPushButton("Back to the bench")
        self.back_button.clicked.connect(lambda: self._switch_to(self._live_target))
        self.controls = Controls()
        self.controls.changed.connect(self._change)
        self.message = plain_label("", f"color: {theme.ORANGE}; font-weight: bold", wrap=True)
        self.details = plain_label("", f"color: {theme.DIM}", wrap=True)
        self.warnings = plain_label("", f"color: {theme.YELLOW}", wrap=True)
        self.status = plain_label()
        self.dashboard = Dashboard()
        self.controls.add_row("View", self.dashboard.projection)
        self.dashboard.projection.activated.connect(self._redraw)

        side = QWidget()
        side.setFixedWidth(220)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (
            *(self.source_badge, self.transmit_badge, self.start_button, self.arm_button, self.mute_button),
            *(self.controls, self.settings_button, self.open_button, self.back_button, self.message),
        ):
            column.addWidget(widget)
        column.addWidget(scrolling(self.warnings, self.details), 1)
        centre = QWidget()
        row = QHBoxLayout(centre)
        row.addWidget(side)
        row.addWidget(self.dashboard, 1)
        self.setCentralWidget(centre)
        if bar := self.statusBar():
            bar.addWidget(self.status, 1)
        self.resize(1340, 720)
        self.setAcceptDrops(True)
        self._add_settings()

    def _add_settings(self) -> None:
        """A panel that cannot float, so that Esc always reaches Mute."""
        self.forms, dock = Forms(self.target.bench), QDockWidget("All settings", self)
        self.forms.applied.connect(self._take)
        dock.setFeatures(QDockWidget.DockWidgetClosable)
        dock.setWidget(self.forms)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        dock.hide()
        toggle = dock.toggleViewAction()
        assert toggle
        self.settings_button.clicked.connect(toggle.trigger)
        self.menus = Menus(self, toggle)
        self.open_button.clicked.connect(self.menus.choose_recording)

    @property
    def running(self) -> bool:
        return self._run is not None and self._run.running

    @property
    def _engine(self) -> Engine | None:
        return self._run.engine if self._run and self.running else None

    def say(self, message: str) -> None:
        self.message.setText(message)

    def _show_target(self) -> None:
        recorded = self.target.recording is not None
        self.setWindowTitle(f"hil-sdr: {self.target.title}")
        self.controls.display(self.target.bench, recorded)
        self.forms.display(self.target.bench, recorded)
        self.back_button.setVisible(recorded and self._live_target.recording is None)
        self.arm_button.setVisible(self.target.needs_arming)
        self.mute_button.setVisible(self.target.needs_arming)

    def start(self, arm: bool = False) -> None:
        """Takes effect once any earlier run has let go of its radio."""
        self.stop()
        self.say("")
        self._failed = False
        self._start_wanted, self._arm_wanted = True, arm and self.target.needs_arming

    def stop(self) -> None:
        self._start_wanted = False
        self.mute()  # first, in case the engine is on its way back up from a change
        if self._run:
            self._run.stop()

    def arm(self) -> None:
        self.say("")
        try:
            if self._engine:
                self.arming.begin(self._engine)
        except HilError as error:
            self.say(str(error))

    def mute(self) -> None:
        self._arm_wanted = False
        self.arming.cancel()
        if self._engine and self._engine.source.paced:
            self._engine.mute()

    def _change(self, key: str, value: object) -> None:
        try:
            self._take(self.target.bench.changed({key: value}))
        except HilError as error:
            self.say(str(error))
            self._show_target()

    def _take(self, bench: Bench) -> None:
        self.say("")
        self.target = replace(self.target, bench=bench)
        if self.target.recording is not None or (self.running and not self._engine):
            self.start()
        elif self._engine:
            self.arming.cancel()  # its question shows the old power budget
            self._engine.change(bench)
        self._show_target()

    def open(self, name: str) -> None:
        """A bench file, a preset or a recording."""
        try:
            self._switch_to(open_target(name, {}))
        except HilError as error:
            self.say(str(error))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (name := _dropped_file(event)):
            self.open(name)

    def _switch_to(self, target: Target) -> None:
        if self.target.recording is None:
            self._live_target = self.target
        self.target = target
        self.controls.forget()
        self._show_target()
        self.start()

    def _redraw(self) -> None:
        if self.shown:
            self.dashboard.display(self.shown, final=False)

    def _refresh(self) -> None:
        if self._start_wanted and not self.running:
            self._start_wanted, self.shown = False, None
            self.dashboard.restart()
            self._run = Background(self.target.open, self.target.limits)
        run, running = self._run, self.running
        if run and run.engine and not self._start_wanted:
            self._follow(run.engine, running)
        if run and not running:
            self._run = None
            if run.error:
                self.say(run.error)
                self._failed = True
        self._show_state(running, run.engine if run else None)

    def _follow(self, engine: Engine, running: bool) -> None:
        engine.attended_at = time.monotonic()
        if self._arm_wanted and running:
            self._arm_wanted = False
            self.arm()
        idle = engine.idle  # read before the refusals, which are complete once it is
        while not engine.refusals.empty():
            self.arming.cancel()
            self.say(engine.refusals.get())
            self.target = replace(self.target, bench=engine.source.bench)
            self._show_target()
        if idle and running:
            self.arming.carry_on(engine)
        if (snapshot := engine.latest) and (snapshot is not self.shown or not running):
            self.shown = snapshot
            self.dashboard.display(snapshot, final=not running)
            self.details.setText("\n".join(": ".join(row) for row in details_in_words(snapshot.report)))
            self.warnings.setText("\n\n".join(snapshot.report["warnings"]))

    def _show_state(self, running: bool, engine: Engine | None) -> None:
        snapshot = self.shown
        if engine:
            self._transmitting, self._real = engine.source.transmitting, engine.source.paced
        on = self._transmitting
        again = "Reconnect" if self._failed and self.target.needs_arming else "Start"
        self.start_button.setText("Stop" if running else again)
        self.arm_button.setEnabled(running and engine is not None and not on)
        self.source_badge.setText(f"Source: {source_in_words(snapshot.report) if snapshot else 'none'}")
        self.forms.armed = real = on and self._real
        text = "TRANSMITTING" if real else "Simulated transmitter on" if on else "Transmitter off"
        if real and engine is None:  # the run ended, and the radio never confirmed its mute
            text = "MAY BE TRANSMITTING"
        if text != self.transmit_badge.text():
            self.transmit_badge.setText(text)
            self.transmit_badge.setStyleSheet(_BADGE.format(theme.RED if real else theme.BACKGROUND))
        if not running:
            self.status.setText("Stopped")
        elif step := progress.current():
            self.status.setText(f"{step[0]}: {step[1]:.0%}")
        elif snapshot is None:
            self.status.setText("Preparing (the first start compiles for some seconds)")
        else:
            rates = f"{snapshot.rate_achieved / 1e6:.2f} of {si(snapshot.report['sample_rate'], 'S/s')}"
            counts = f"{snapshot.report['overflows']} overflows, {snapshot.report['underflows']} underflows"
            self.status.setText(
                f"{'Locked' if snapshot.locked else 'Searching'}   |   {rates}   |   {counts}"
            )

    def shut_down(self) -> None:
        """Returns once the radio is muted and closed."""
        self._timer.stop()
        self.stop()
        if self._run:
            self._run.wait()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.shut_down()
        super().closeEvent(event)
