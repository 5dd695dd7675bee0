"""Every setting of a bench, section by section."""

from dataclasses import fields

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from hil import radios
from hil.amplifier.catalogue import NAMES
from hil.bench import Bench, parse_changes
from hil.engine.changes import describes_wiring, retunes
from hil.errors import BadInput
from hil.schemes import SCHEMES

from . import theme
from .editors import Editors, as_text
from .labels import Page, plain_label

_COMMON = ("name", "order", "receiver", "driver", "uri", "frequency", "sample_rate", "mode", "tx_gain_db")
_OFFERED = {"scheme.name": SCHEMES, "twin.pa": NAMES} | {
    f"{section}.driver": radios.NAMES for section in ("radio", "receive", "monitor")
}


def needs_disarming(key: str) -> bool:
    return retunes(key) or describes_wiring(key)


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
        self._scroll = Page()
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

    def _build(self) -> None:
        section, scheme = self.section.currentText(), self._bench.scheme
        settings, self.page = getattr(self._bench, section), Editors()
        declared, values = type(settings).model_fields, settings.model_dump(mode="json")
        offered = {**_OFFERED, "scheme.compare": scheme.options("compare")}
        for name in sorted(declared, key=lambda name: (*_COMMON, name).index(name)):
            key, field = f"{section}.{name}", declared[name]
            text = self._edits.get(key, as_text(values[name], field))
            self.page.add(key, field, text, offered.get(key, ()), "Mute to change it." * needs_disarming(key))
            self.page.editors[key].setEnabled(not self._recorded or key in self._bench.analysis_keys)
        self.page.edited.connect(self._edit)
        self.page.entered.connect(self._apply)
        self._scroll.show_page(self.page)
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
            held = list(filter(needs_disarming, self._bench.differences(bench)))
            if applying and self.armed and held:
                raise BadInput(f"{min(held)} cannot change while transmitting; mute first")
        except BadInput as error:
            bench, problem = None, str(error)
        self.problem.setText(elsewhere := self.page.blame(problem))
        self.problem.setVisible(bool(elsewhere))
        self.apply_button.setEnabled(bool(self._edits) and (applying or not problem))
        self.revert_button.setEnabled(bool(self._edits))
        return bench

    def _apply(self) -> None:
        if self._edits and (bench := self._check(applying=True)):
            self._revert()
            self.applied.emit(bench)
