"""Plots that can be moved, stacked, floated and closed."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QDockWidget, QHBoxLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from . import theme
from .labels import plain_label
from .plots.base import Plot


def _button(text: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    button.setAutoRaise(True)
    return button


class PlotDock(QDockWidget):
    export_wanted = pyqtSignal(object)

    def __init__(self, name: str, plot: Plot, tools: Sequence[QWidget] = ()) -> None:
        """`name` is short, for a tab, and is what a stored layout knows it by."""
        super().__init__(name)
        self.setObjectName(name)
        self.plot, self.offered = plot, True
        self._heading = plain_label(plot.title, "font-weight: bold")
        self._heading.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        plot.retitled.connect(self._retitle)
        self.freeze_button = _button("Freeze", "Keep these traces, dashed, to compare with")
        self.freeze_button.setCheckable(True)
        self.freeze_button.toggled.connect(plot.freeze)
        self.export_button, close = (
            _button("Save", "As an image or CSV"),
            _button("✕", "The View menu has it"),
        )
        self.export_button.clicked.connect(lambda: self.export_wanted.emit(self.plot))
        close.clicked.connect(self.hide)
        bar, body = QWidget(), QWidget()
        bar.setStyleSheet(f"QToolButton:checked {{ color: {theme.YELLOW} }}")
        row, column, strip = QHBoxLayout(bar), QVBoxLayout(body), QHBoxLayout()
        for layout, left in ((row, 4), (column, 0)):
            layout.setContentsMargins(left, 0, 0, 0)
            layout.setSpacing(0)
        row.addWidget(self._heading, 1)
        for button in (*[self.freeze_button] * plot.freezes, self.export_button, close):
            row.addWidget(button)
        strip.setSpacing(6)
        for tool in tools:
            strip.addWidget(tool)
        column.addLayout(strip)
        column.addWidget(plot, 1)
        self.setTitleBarWidget(bar)
        self.setWidget(body)
        self.setAllowedAreas(Qt.DockWidgetArea.TopDockWidgetArea)

    def _retitle(self) -> None:
        self._heading.setText(self.plot.title)
        self.freeze_button.setChecked(False)

    def offer(self, on: bool) -> None:
        """For a plot that only some settings have. It comes to the front when it appears."""
        if on != self.offered:
            self.offered = on
            self.setVisible(on)
            if action := self.toggleViewAction():
                action.setVisible(on)
            if on:
                self.raise_()
