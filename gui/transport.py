"""Play, pause, seek and loop."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QSlider, QStyle, QWidget

from hil.engine.playback import Playback

from .labels import plain_label
from .session import Session

_STEPS = 1000


class _Slider(QSlider):
    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        """A click goes straight to its place."""
        if event:
            self.setValue(QStyle.sliderValueFromPosition(0, _STEPS, event.x() - 7, self.width() - 14))
        super().mousePressEvent(event)


class Transport(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.play_button, self.loop, self.time = QPushButton("Pause"), QCheckBox("Loop"), plain_label()
        self.play_button.setMinimumWidth(96)
        self.play_button.clicked.connect(self._play_or_pause)
        self.loop.toggled.connect(lambda on: setattr(session, "looping", on))
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _STEPS)
        self.slider.setSingleStep(10)
        self.slider.setPageStep(100)
        self.slider.sliderReleased.connect(self._seek)
        self.slider.actionTriggered.connect(lambda _: None if self.slider.isSliderDown() else self._seek())
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.play_button, self.slider, self.time, self.loop):
            row.addWidget(widget)

    def _seek(self) -> None:
        self._session.seek(self.slider.sliderPosition() * self._session.target.samples // _STEPS)

    def _play_or_pause(self) -> None:
        session = self._session
        if session.running:
            session.paused = not session.paused
        else:
            session.seek(0 if session.finished else self._position)

    @property
    def _position(self) -> int:
        session = self._session
        current = isinstance(session.source, Playback) and (session.engine or not session.running)
        return session.source.position if current else session.target.start  # type: ignore[union-attr]

    def display(self) -> None:
        session, target = self._session, self._session.target
        self.setVisible(target.recording is not None)
        self.setEnabled(not session.in_procedure)
        self.play_button.setText("Pause" if session.running and not session.paused else "Play")
        if not self.slider.isSliderDown():
            self.slider.setValue(self._position * _STEPS // max(target.samples, 1))
        at_s, whole_s = (count / target.sample_rate for count in (self._position, target.samples))
        self.time.setText(
            f"{at_s:{len(f'{whole_s:.2f}')}.2f} of {whole_s:.2f} s".replace(" ", "\N{FIGURE SPACE}")
        )
