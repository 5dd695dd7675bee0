"""The main window: lays the parts out, and redraws them on a timer."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QGridLayout, QMainWindow, QTabWidget, QVBoxLayout, QWidget

from hil.engine.snapshot import Snapshot
from hil.errors import HilError
from hil.measure.report import details_in_words

from . import theme
from .arming import Arming
from .controls import Controls
from .dashboard import Dashboard
from .forms import Forms
from .labels import Page, column, plain_label
from .memory import recall, remember
from .menus import Menus
from .procedure_panel import ProcedurePanel
from .readouts import Readouts
from .session import Session
from .status import Status
from .target import Target, open_target
from .toolbar import Toolbar
from .transport import Transport

_POLL_MS = 15  # twice for each of the engine's snapshots, so that none is missed
_SIDE_PX, _SIZE = 300, QSize(1350, 700)


def _dropped_file(event: QDropEvent) -> str:
    urls = data.urls() if (data := event.mimeData()) else []
    return urls[0].toLocalFile() if urls else ""


class Window(QMainWindow):
    def __init__(self, target: Target, memory: Path | None = None) -> None:
        """`memory` is the file that keeps the layout between runs."""
        super().__init__()
        self.session = session = Session(target, Arming(self))
        self.toolbar, self.transport, self.status = Toolbar(session), Transport(session), Status(session)
        self.controls, self.forms, self.procedures = Controls(), Forms(target.bench), ProcedurePanel(session)
        self.readouts, self.dashboard = Readouts(), Dashboard()
        self.message = plain_label("", f"color: {theme.ORANGE}; font-weight: bold", wrap=True)
        self.details = plain_label("", f"color: {theme.DIM}", wrap=True)
        self.warnings = plain_label("", f"color: {theme.YELLOW}", wrap=True)
        self.menus = Menus(self)
        self._memory = memory
        self._was_recording: Path | None = None
        self._lay_out()
        self._connect()
        self._show_target()
        self._refresh()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_POLL_MS)

    def _lay_out(self) -> None:
        self.controls.add_row("View", self.dashboard.projection)
        (run_page := Page()).show_page(page := column(self.controls, self.warnings, self.details))
        page.setContentsMargins(8, 8, 8, 8)
        self.tabs = QTabWidget()
        self.tabs.setFixedWidth(_SIDE_PX)
        for widget, name in (
            (run_page, "Run"),
            (self.forms, "All settings"),
            (self.procedures, "Procedures"),
        ):
            self.tabs.addTab(widget, name)
        main, centre = QVBoxLayout(), QWidget()
        main.addWidget(self.transport)
        main.addWidget(self.readouts)
        main.addWidget(self.dashboard, 1)
        grid = QGridLayout(centre)
        grid.setContentsMargins(6, 4, 6, 0)
        grid.addWidget(self.toolbar, 0, 0, 1, 2)
        grid.addWidget(self.tabs, 1, 0)
        grid.addLayout(main, 1, 1)
        grid.addWidget(self.message, 2, 0, 1, 2)
        grid.setRowStretch(1, 1)
        grid.setColumnStretch(1, 1)
        self.setCentralWidget(centre)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        screen = self.screen()
        self.resize(_SIZE.boundedTo(screen.availableSize()) if screen else _SIZE)
        if self._memory and {"window", "plots"} <= (states := recall(self._memory)).keys():
            self.restoreGeometry(states["window"])
            self.dashboard.restore(states["plots"])

    def _connect(self) -> None:
        session = self.session
        session.said.connect(self.say)
        session.retargeted.connect(self._show_target)
        session.began.connect(self.dashboard.restart)
        session.outdated.connect(self._clear)
        session.measured.connect(self._display)
        self.controls.changed.connect(self.change)
        self.forms.applied.connect(lambda bench: self.attempt(lambda: session.take(bench)))
        self.procedures.curves_changed.connect(self.dashboard.show_results)
        self.dashboard.projection.activated.connect(self._redraw)
        self.toolbar.open_button.clicked.connect(self.menus.choose_recording)
        self.toolbar.replay_button.clicked.connect(lambda: self.open(str(session.recorded)))
        self.toolbar.back_button.clicked.connect(
            lambda: self.attempt(lambda: self._switch_to(session.live_target))
        )

    def say(self, message: str) -> None:
        self.message.setText(message + " (here, that is on the All settings tab)" * ("--set" in message))

    def attempt(self, action: Callable[[], object]) -> None:
        """What is refused becomes a message, and the controls go back to what is in force."""
        try:
            action()
        except HilError as error:
            self.say(str(error))
            self._show_target()

    def change(self, key: str, value: object) -> None:
        self.attempt(lambda: self.session.take(self.session.target.bench.changed({key: value})))

    def open(self, name: str) -> None:
        """A bench file, a preset or a recording."""
        self.attempt(lambda: self._switch_to(open_target(name, {})))

    def _switch_to(self, target: Target) -> None:
        self.session.switch_to(target)
        self.controls.forget()
        self._show_target()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (name := _dropped_file(event)):
            self.open(name)

    def _show_target(self) -> None:
        target = self.session.target
        self.setWindowTitle(f"hil-sdr: {target.title}")
        self.controls.display(target.bench, target.recording is not None)
        self.forms.display(target.bench, target.recording is not None)

    def _clear(self) -> None:
        self.dashboard.clear()
        self.readouts.display(None)
        self.details.clear()

    def _display(self, snapshot: Snapshot, final: bool) -> None:
        self.dashboard.display(snapshot, final)
        self.readouts.display(snapshot.report, snapshot.locked)
        self.details.setText("\n".join(": ".join(row) for row in details_in_words(snapshot.report)))

    def _redraw(self) -> None:
        if self.session.shown:
            self._display(self.session.shown, final=True)

    def _refresh(self) -> None:
        session = self.session
        session.poll()
        for part in (self.toolbar, self.transport, self.status, self.procedures):
            part.display()
        self.warnings.setText("\n\n".join(session.warnings))
        for editor in (self.controls, self.forms):
            editor.setEnabled(not session.in_procedure)
        self.forms.armed = bool(session.source and session.source.paced and session.source.transmitting)
        if session.recording != self._was_recording:
            if session.recording or not self.message.text() or self.message.text().startswith("Recording"):
                verb = "Recording" if session.recording else "Recorded"
                self.say(f"{verb} to {session.recording or self._was_recording}")
            self._was_recording = session.recording

    def shut_down(self) -> None:
        """Returns once the radio is muted and closed."""
        self._timer.stop()
        self.session.shut_down()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.shut_down()
        if self._memory:
            remember(self._memory, {"window": self.saveGeometry(), "plots": self.dashboard.saveState()})
        super().closeEvent(event)
