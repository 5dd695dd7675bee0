"""The settings that can be changed while running, built from their declarations."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QFocusEvent, QHideEvent, QWheelEvent
from PyQt5.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QHBoxLayout, QVBoxLayout, QWidget

from hil.bench import Bench
from hil.schemes import SCHEMES
from hil.settings import detail

from .editors import Choice
from .labels import plain_label

# Each is shown only where the scheme has it, and it has a value.
_LISTS = {
    f"scheme.{key}": key.capitalize()
    for key in ("name", "order", "construction", "shaping", "precoder", "receiver", "compare")
}
_LISTS.update({"scheme.name": "Scheme", "scheme.compare": "Compare with"})
_NUMBERS = {
    "scheme.users": "Users",
    "scheme.antennas": "Antennas",
    "scheme.clip_ratio": "Clip ratio",
    "drive.ibo_db": "Back-off",
    "radio.tx_gain_db": "Transmit gain",
}
_OFF = {"scheme.clip_ratio": 0.7}  # one step under the lowest value stands for none


class _Number(QDoubleSpinBox):
    """Only Enter applies what was typed: the 2 of an unfinished 20 must not drive the amplifier."""

    def focusOutEvent(self, event: QFocusEvent | None) -> None:
        self.setValue(self.value())
        super().focusOutEvent(event)

    def hideEvent(self, event: QHideEvent | None) -> None:
        self.setValue(self.value())
        super().hideEvent(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past the drive must not change it."""
        if event:
            event.ignore()


class Controls(QWidget):
    changed = pyqtSignal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._rows: dict[QWidget, QWidget] = {}
        self.lists = {key: Choice() for key in _LISTS}
        self.numbers = {key: _Number() for key in _NUMBERS}
        for key, box in self.lists.items():
            box.currentTextChanged.connect(lambda text, key=key: self.changed.emit(key, text))
            self.add_row(_LISTS[key], box)
        for key, spin in self.numbers.items():
            spin.setKeyboardTracking(False)  # typing 12 must not drive the amplifier at 1 on the way
            spin.valueChanged.connect(lambda value, key=key: self._number_changed(key, value))
            self.add_row(_NUMBERS[key], spin)
        self.dpd = QCheckBox("Predistortion")
        self._dpd_file: str | None = None  # remembered while it is switched off
        self.dpd.clicked.connect(lambda on: self.changed.emit("drive.dpd", self._dpd_file if on else None))
        self._column.addWidget(self.dpd)

    def _number_changed(self, key: str, value: float) -> None:
        self.changed.emit(key, None if value == _OFF.get(key) else value)

    def forget(self) -> None:
        """One bench's predistorter must not be offered on another."""
        self._dpd_file = None

    def add_row(self, label: str, widget: QWidget) -> None:
        self._rows[widget] = row = QWidget()
        line = QHBoxLayout(row)
        line.setContentsMargins(0, 0, 0, 0)
        line.addWidget(plain_label(label), 2)
        line.addWidget(widget, 3)
        self._column.addWidget(row)

    def display(self, bench: Bench, recorded: bool) -> None:
        self.blockSignals(True)
        self._dpd_file = bench.drive.dpd or self._dpd_file
        self.dpd.setVisible(self._dpd_file is not None)
        self.dpd.setChecked(bench.drive.dpd is not None)
        self.dpd.setEnabled(not recorded)
        for key, widget in (*self.lists.items(), *self.numbers.items()):
            section, name = key.split(".")
            settings = getattr(bench, section)
            value = getattr(settings, name, None)
            if value is None and hasattr(settings, name):
                value = _OFF.get(key)
            self._rows[widget].setVisible(value is not None)
            if value is None:
                continue
            field = type(settings).model_fields[name]
            widget.setToolTip(field.description)
            widget.setEnabled(not recorded or key in bench.receiver_keys)
            if isinstance(widget, QComboBox):
                options = SCHEMES if key == "scheme.name" else bench.scheme.options(name) or [value]
                widget.clear()
                widget.addItems([str(option) for option in options])
                widget.setCurrentText(str(value))
            elif isinstance(widget, QDoubleSpinBox):
                widget.setSpecialValueText("Off" if key in _OFF else "")
                widget.setRange(_OFF.get(key, detail(field, "low")), detail(field, "high"))
                widget.setSuffix(f" {detail(field, 'unit')}")
                whole = isinstance(value, int)
                widget.setDecimals(0 if whole else 2)
                widget.setSingleStep(1 if whole else 0.1 if key in _OFF else 0.5)
                widget.setValue(value)
        self.blockSignals(False)
