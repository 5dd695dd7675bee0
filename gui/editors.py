"""A page of editors, built from the declarations of some settings."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic.fields import FieldInfo
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QComboBox, QFormLayout, QLabel, QLineEdit, QWidget

from hil.settings import allowed, choices, detail
from hil.units import si

from . import theme
from .labels import plain_label, restyle


def as_text(value: Any, field: FieldInfo) -> str:
    if isinstance(value, float):
        unit = detail(field, "unit")
        return si(value, unit) if unit in ("Hz", "S/s") else f"{value:.10g}"
    return "" if value is None else json.dumps(value) if isinstance(value, list) else str(value)


class Choice(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLength)
        self.setMinimumContentsLength(6)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past a setting must not change it."""
        if event:
            event.ignore()


class Editors(QWidget):
    edited = pyqtSignal(str, str)
    entered = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout(self)
        self._form.setVerticalSpacing(2)
        self._form.setContentsMargins(2, 2, 4, 2)
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        self.editors: dict[str, QComboBox | QLineEdit] = {}
        self.notes = dict[str, QLabel]()
        self._help: dict[str, str] = {}

    def _editor(
        self, key: str, field: FieldInfo, text: str, offered: Iterable[object]
    ) -> QComboBox | QLineEdit:
        options = [*[""] * (field.default is None), *map(str, offered or choices(field))]
        if not any(options):
            line = QLineEdit(text)
            line.setPlaceholderText("not set" if field.default is None else "")
            line.setCursorPosition(0)
            line.textEdited.connect(lambda text: self.edited.emit(key, text))
            line.returnPressed.connect(self.entered)
            return line
        box = Choice()
        box.setEditable(key in ("twin.pa", "twin.channel"))  # these also take a file or a matrix
        box.addItems(options)
        box.setCurrentText(text)
        box.currentTextChanged.connect(lambda text: self.edited.emit(key, text))
        return box

    def add(
        self, key: str, field: FieldInfo, text: str, offered: Iterable[object] = (), remark: str = ""
    ) -> None:
        self.editors[key] = editor = self._editor(key, field, text, offered)
        editor.setToolTip(allowed(field).capitalize())
        unit = detail(field, "unit")
        self._help[key] = f"{field.description}{f' ({unit})' if unit else ''}. {remark}".strip()
        self.notes[key] = plain_label(wrap=True)
        self._form.addRow(plain_label(key.split(".")[1]), editor)
        self._form.addRow(self.notes[key])

    def texts(self) -> Mapping[str, str]:
        return {
            key: one.currentText() if isinstance(one, QComboBox) else one.text()
            for key, one in self.editors.items()
        }

    def blame(self, problem: str) -> str:
        """Shows a problem under its setting, in place of the help. Returns it if that is not on this page."""
        blamed = max((key for key in self.notes if problem.startswith(key)), key=len, default=None)
        for key, note in self.notes.items():
            note.setText(problem if key == blamed else self._help[key])
            restyle(note, f"color: {theme.ORANGE if key == blamed else theme.DIM}; margin-bottom: 6px")
        return "" if blamed else problem
