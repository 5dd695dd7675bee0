"""Every setting of a bench, in forms built from the declarations."""

import json
from dataclasses import fields
from typing import Any

from pydantic.fields import FieldInfo
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from hil import radios
from hil.amplifier.catalogue import NAMES
from hil.bench import Bench, parse_changes
from hil.engine.rig import LIVE_KEYS
from hil.errors import BadInput
from hil.schemes import SCHEMES
from hil.settings import allowed, choices, detail
from hil.units import si

from . import theme
from .labels import plain_label

_COMMON = ("name", "order", "receiver", "driver", "uri", "frequency", "sample_rate", "mode", "tx_gain_db")
_OFFERED = {"scheme.name": SCHEMES, "twin.pa": NAMES} | {
    f"{section}.driver": radios.NAMES for section in ("radio", "receive", "monitor")
}


def needs_disarming(key: str) -> bool:
    """It retunes a radio, or describes the wiring that the power budget rests on."""
    return key.startswith(("radio.", "receive.", "monitor.", "amplifier.")) and key not in LIVE_KEYS


def _as_text(value: Any, field: FieldInfo) -> str:
    if isinstance(value, float):
        unit = detail(field, "unit")
        return si(value, unit) if unit in ("Hz", "S/s") else f"{value:.10g}"
    return "" if value is None else json.dumps(value) if isinstance(value, list) else str(value)


class Forms(QWidget):
    """Edits wait for Apply, since some are valid only together, such as a driver and its address."""

    applied = pyqtSignal(object)

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.armed = False
        self.section = QComboBox()
        self.section.addItems([field.name for field in fields(Bench)])
        self.section.setCurrentText("scheme")
        self.section.currentTextChanged.connect(self._build)
        self._scroll = QScrollArea()
        self._scroll.setWidgetResizable(True)
        self.problem = plain_label("", f"color: {theme.ORANGE}", wrap=True)
        self.apply_button, self.revert_button = QPushButton("Apply"), QPushButton("Revert")
        self.apply_button.clicked.connect(self._apply)
        self.revert_button.clicked.connect(self._revert)
        column, buttons = QVBoxLayout(self), QHBoxLayout()
        for widget in (self.section, self._scroll, self.problem):
            column.addWidget(widget)
        buttons.addWidget(self.revert_button)
        buttons.addWidget(self.apply_button)
        column.addLayout(buttons)
        self.setMinimumWidth(340)
        self._bench, self._recorded = bench, False
        self._edits: dict[str, str] = {}
        self._build()

    def display(self, bench: Bench, recorded: bool) -> None:
        """Edits that were not applied are dropped, if the bench has moved on under them."""
        if (bench, recorded) != (self._bench, self._recorded):
            self._bench, self._recorded = bench, recorded
            self._revert()

    def _revert(self) -> None:
        self._edits.clear()
        self._build()

    def _editor(self, key: str, field: FieldInfo, text: str) -> QComboBox | QLineEdit:
        options = [*[""] * (field.default is None), *map(str, _OFFERED.get(key) or choices(field))]
        if not any(options):
            line = QLineEdit(text)
            line.setPlaceholderText("not set" if field.default is None else "")
            line.textEdited.connect(lambda text: self._edit(key, text))
            line.returnPressed.connect(self._apply)
            return line
        box = QComboBox()
        box.setEditable(key in ("twin.pa", "twin.channel"))  # these also take a file or a matrix
        box.addItems(options)
        box.setCurrentText(text)
        box.wheelEvent = lambda event: event.ignore()  # type: ignore[method-assign,assignment,union-attr]
        box.currentTextChanged.connect(lambda text: self._edit(key, text))
        return box

    def _build(self) -> None:
        section, page = self.section.currentText(), QWidget()
        settings, form = getattr(self._bench, section), QFormLayout(page)
        form.setVerticalSpacing(3)
        declared, values = type(settings).model_fields, settings.model_dump(mode="json")
        self.editors, self.notes, self._help = {}, {}, {}
        for name in sorted(declared, key=lambda name: (*_COMMON, name).index(name)):
            key, field = f"{section}.{name}", declared[name]
            self.editors[key] = editor = self._editor(
                key, field, self._edits.get(key, _as_text(values[name], field))
            )
            editor.setToolTip(allowed(field).capitalize())
            editor.setEnabled(not self._recorded or key in self._bench.analysis_keys)
            self._help[key] = f"{field.description}." + " Mute to change it." * needs_disarming(key)
            self.notes[key] = plain_label(wrap=True)
            form.addRow(plain_label(name), editor)
            form.addRow(self.notes[key])
        if old := self._scroll.takeWidget():
            old.deleteLater()  # one of its editors may be what is calling
        self._scroll.setWidget(page)
        self._check()

    def _edit(self, key: str, text: str) -> None:
        if key == "scheme.name":  # its other settings are another scheme's
            self._edits = {
                other: value for other, value in self._edits.items() if not other.startswith("scheme.")
            }
        self._edits[key] = text
        self._check()

    def _check(self, applying: bool = False) -> Bench | None:
        """Shows what is wrong: under its setting, if that is on this page."""
        bench, problem = None, ""
        try:
            bench = self._bench.changed(parse_changes(f"{key}={text}" for key, text in self._edits.items()))
            if (
                applying
                and self.armed
                and (held := list(filter(needs_disarming, self._bench.differences(bench))))
            ):
                raise BadInput(f"{min(held)} cannot change while transmitting; mute first")
        except BadInput as error:
            bench, problem = None, str(error)
        blamed = max((key for key in self.notes if problem.startswith(key)), key=len, default=None)
        for key, note in self.notes.items():
            note.setText(problem if key == blamed else self._help[key])
            note.setStyleSheet(f"color: {theme.ORANGE if key == blamed else theme.DIM}; margin-bottom: 6px")
        self.problem.setText("" if blamed else problem)
        self.apply_button.setEnabled(bool(self._edits) and (applying or not problem))
        self.revert_button.setEnabled(bool(self._edits))
        return bench

    def _apply(self) -> None:
        if bench := self._check(applying=True):
            self._revert()
            self.applied.emit(bench)
