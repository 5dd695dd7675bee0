"""Chooses a procedure, takes its options, and shows how it is going."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from hil.errors import BadInput
from hil.experiments.procedures import PROCEDURES, Procedure
from hil.settings import build

from . import theme
from .editors import Editors, as_text
from .labels import Page, column, plain_label
from .session import Session


class ProcedurePanel(QWidget):
    curves_changed = pyqtSignal(object, str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._charts = session, tuple[object, ...]()
        self.kind = QComboBox()
        self.kind.addItems([one.TITLE for one in PROCEDURES])
        self.kind.currentIndexChanged.connect(self._choose)
        self.pages = [Editors() for _ in PROCEDURES]
        for page, kind in zip(self.pages, PROCEDURES, strict=True):
            for name, field in kind.model_fields.items():
                page.add(f"option.{name}", field, as_text(field.default, field))
            page.edited.connect(self._edited)
        self.about = plain_label(wrap=True)
        self.problem = plain_label("", f"color: {theme.ORANGE}", wrap=True)
        self.result, self.warnings = (
            plain_label(wrap=True),
            plain_label("", f"color: {theme.YELLOW}", wrap=True),
        )
        self.progress = QProgressBar()
        self.run_button, self.cancel_button = QPushButton("Run"), QPushButton("Cancel")
        self.run_button.clicked.connect(self._run)
        self.cancel_button.clicked.connect(lambda: session.mute())
        self._scroll = Page()
        self._scroll.show_page(column(self.result, self.warnings, self.about, *self.pages))
        layout, buttons = QVBoxLayout(self), QHBoxLayout()
        for widget in (self.kind, self._scroll, self.problem):
            layout.addWidget(widget)
        for other in (self.progress, self.cancel_button, self.run_button):
            buttons.addWidget(other)
        layout.addLayout(buttons)
        self._choose()

    @property
    def page(self) -> Editors:
        return self.pages[self.kind.currentIndex()]

    def _choose(self) -> None:
        for page in self.pages:
            page.setVisible(page is self.page)
        self.about.setText(PROCEDURES[self.kind.currentIndex()].ABOUT)
        self._check()

    def _edited(self) -> None:
        self._check()

    def _blame(self, problem: str) -> None:
        self.problem.setText(elsewhere := self.page.blame(problem).replace("--vary ", ""))
        self.problem.setVisible(bool(elsewhere))

    def _check(self) -> Procedure | None:
        values = {key.split(".")[1]: text for key, text in self.page.texts().items()}
        try:
            procedure = build(PROCEDURES[self.kind.currentIndex()], "option", values)
        except BadInput as error:
            self._blame(str(error))
            return None
        self._blame("")
        return procedure

    def _run(self) -> None:
        try:
            if procedure := self._check():
                self._session.perform(procedure)
                self._scroll.ensureVisible(0, 0)
        except BadInput as error:
            self._blame(str(error))

    def display(self) -> None:
        busy, task = self._session.in_procedure, self._session.task
        for widget in (self.kind, self.page, self.run_button):
            widget.setEnabled(not busy)
        self.cancel_button.setEnabled(busy)
        self.progress.setRange(0, 0 if busy and task and not task.share else 100)
        self.progress.setValue(round(100 * task.share) if task else 0)
        rows, warnings = (task.rows, task.warnings[:20]) if task else ([], [])
        for label, lines in ((self.result, [": ".join(row) for row in rows]), (self.warnings, warnings)):
            label.setText("\n\n".join(lines))
            label.setVisible(bool(lines))
        if (charts := task.charts if task else ()) is not self._charts:
            self._charts = charts
            self.curves_changed.emit(charts, source.taps.origin if (source := self._session.source) else "")
