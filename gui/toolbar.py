"""What is always in sight: the source, the transmitter, and the buttons that stop it."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QPushButton, QWidget

from hil.engine.rig import Rig
from hil.measure.report import source_in_words

from . import theme
from .escape import Escape
from .labels import plain_label, restyle
from .session import Session

_BADGE = "padding: 5px 10px; border-radius: 3px; font-weight: bold; background: {}; color: {}"


class Toolbar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.source_badge = plain_label("", _BADGE.format(theme.BACKGROUND, theme.TEXT))
        self.transmit_badge = plain_label()
        self.transmit_badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.transmit_badge.setMinimumWidth(220)
        self.start_button, self.arm_button, self.mute_button = map(
            QPushButton, ("Start", "Arm…", "Mute (Esc)")
        )
        self.record_button, self.replay_button, self.open_button, self.back_button = map(
            QPushButton, ("Record", "Replay it", "Open a recording…", "Back to the bench")
        )
        self.mute_button.setStyleSheet("font-weight: bold")
        self.start_button.clicked.connect(lambda: session.stop() if self._busy else session.start())
        self.arm_button.clicked.connect(lambda: session.arm())
        self.mute_button.clicked.connect(lambda: session.mute())
        self.record_button.clicked.connect(lambda: session.record(session.recording is None))
        self._escape = Escape(self, lambda: session.mute())
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for button in (self.start_button, self.arm_button, self.mute_button):
            button.setMinimumWidth(96)
            row.addWidget(button)
        for badge in (self.transmit_badge, self.source_badge):
            row.addWidget(badge)
        row.addStretch()
        for button in (self.back_button, self.replay_button, self.record_button, self.open_button):
            row.addWidget(button)
        self.record_button.setMinimumWidth(120)

    @property
    def _busy(self) -> bool:
        return self._session.running or self._session.in_procedure

    def _transmitter(self) -> tuple[str, bool]:
        """In words, and whether it is or may be radiating."""
        session, source = self._session, self._session.source
        if session.unmuted:
            return "MAY BE TRANSMITTING", True
        if source and source.transmitting and source.paced:
            return "TRANSMITTING", True
        if isinstance(source, Rig) and source.calibrating and source.paced:
            return "CALIBRATING AT FULL POWER", True
        if session.task and session.task.armed:
            return "ARMED BY A PROCEDURE", True
        return "Simulated transmitter on" if source and source.transmitting else "Transmitter off", False

    def display(self) -> None:
        session, source, shown = self._session, self._session.source, self._session.shown
        live, engine = session.target.recording is None, session.engine
        text, danger = self._transmitter()
        self._escape.watch(danger or (session.target.needs_arming and self._busy))
        self.transmit_badge.setText(text)
        restyle(
            self.transmit_badge,
            _BADGE.format(*((theme.RED, "white") if danger else (theme.BACKGROUND, theme.TEXT))),
        )
        origin = source_in_words(shown.report) if shown else source.taps.origin if source else "none"
        self.source_badge.setText(f"Source: {origin}")
        again = "Reconnect" if session.failed and session.target.needs_arming else "Start"
        self.start_button.setText("Stop" if self._busy else again)
        self.arm_button.setEnabled(
            live and engine is not None and engine.idle and not engine.source.transmitting
        )
        self.mute_button.setEnabled(live or self._busy or danger)
        self.record_button.setText("Stop recording" if session.recording else "Record")
        restyle(self.record_button, f"color: {theme.ORANGE}; font-weight: bold" if session.recording else "")
        self.record_button.setEnabled(live and engine is not None and engine.idle)
        self.replay_button.setVisible(live and session.recorded is not None and session.recording is None)
        self.back_button.setVisible(not live and session.live_target.recording is None)
