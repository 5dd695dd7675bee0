"""The status bar."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from hil import progress
from hil.engine.snapshot import Snapshot
from hil.measure.report import percent
from hil.units import si

from . import theme
from .labels import plain_label
from .session import Session


def _state(snapshot: Snapshot, paused: bool) -> str:
    report = snapshot.report
    parts = [
        "Paused" if paused else "Locked" if snapshot.locked else "Searching",
        si(snapshot.bench.radio.frequency),
        f"{snapshot.rate_achieved / 1e6:.2f} of {si(report['sample_rate'], 'S/s')}",
        "load " + ("not known yet" if snapshot.load is None else f"{snapshot.load:.0%}"),
        f"{report['overflows']} overflows, {report['underflows']} underflows",
    ]
    if report["frames_skipped"]:
        parts.insert(4, f"{percent(report['share_analysed'])} of frames analysed")
    if report["frames"] is None:
        parts[0:3] = ["Not receiving", parts[1]]
    return "   |   ".join(parts)


class Status(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.state, self.warning = plain_label(), plain_label("", f"color: {theme.YELLOW}")
        self.warning.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self.busy = QProgressBar()
        self.busy.setFixedSize(120, 12)
        self.busy.setTextVisible(False)
        for widget, stretch in ((self.busy, 0), (self.state, 0), (self.warning, 1)):
            self.addWidget(widget, stretch)

    def display(self) -> None:
        session, snapshot, step = self._session, self._session.shown, progress.current()
        waiting = session.running and (snapshot is None or step is not None)
        self.busy.setVisible(waiting)
        self.busy.setRange(0, 100 if step else 0)  # with no range, it moves to show that work goes on
        self.busy.setValue(round(100 * step[1]) if step else 0)
        if waiting:
            text = (
                f"{step[0]}: {step[1]:.0%}" if step else "Preparing (a first use compiles for some seconds)"
            )
        elif session.in_procedure:
            ibo_db = snapshot and snapshot.report["ibo_db"]
            text = "A procedure is running" + ("" if ibo_db is None else f", at {ibo_db:.2f} dB of back-off")
        elif snapshot and session.running:
            text = _state(snapshot, session.paused)
        else:
            text = "The recording has ended" if session.finished else "Stopped"
        self.state.setText(text)
        warnings = session.warnings
        counted = f"   {len(warnings)} warning{'s' * (len(warnings) > 1)}: {warnings[0]}" if warnings else ""
        self.warning.setText(
            self.fontMetrics().elidedText(counted, Qt.TextElideMode.ElideRight, self.warning.width())
        )
