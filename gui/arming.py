"""The steps from the Arm button to the air."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMessageBox, QWidget

from hil.engine.engine import Engine
from hil.engine.rig import Rig
from hil.errors import BadInput
from hil.radios import budget


class Arming:
    """With an amplifier: ask for it off, calibrate, ask for it on, arm. Without one, confirm and arm."""

    def __init__(self, parent: QWidget) -> None:
        self._parent = parent
        self._calibrating = False
        self.question: QMessageBox | None = None

    def ask(
        self, text: str, verb: str, then: Callable[[], None], otherwise: Callable[[], None] = lambda: None
    ) -> None:
        self._dismiss()
        self.question = box = QMessageBox(QMessageBox.Warning, "Arm", text, QMessageBox.Cancel, self._parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setStyleSheet(
            "QLabel#qt_msgbox_label { min-width: 520px }"
        )  # so that a line of the budget is whole
        agree = box.addButton(verb, QMessageBox.AcceptRole)
        box.setDefaultButton(QMessageBox.Cancel)

        def answered() -> None:
            box.deleteLater()
            if self.question is box:
                self.question = None
                then() if box.clickedButton() is agree else otherwise()

        box.finished.connect(answered)
        box.open()

    def begin(self, engine: Engine, confirmed: bool = False) -> None:
        """`confirmed` spares a bench with no amplifier its question. An unclear drive raises BadInput."""
        if not engine.idle:
            raise BadInput("a change of settings is still under way; arm once it is done")
        rig, bench = engine.source, engine.source.bench

        def calibrate() -> None:
            engine.calibrate(bench)
            self._calibrating = True

        if not (isinstance(rig, Rig) and rig.paced) or (confirmed and not bench.amplifier.present):
            engine.arm(bench)
        elif not bench.amplifier.present:
            self._ask_to_arm(engine, rig, budget.NO_AMPLIFIER)
        elif rig.calibrated:
            calibrate()  # which now only checks the budget
        else:
            self.ask(
                budget.question(budget.AMPLIFIER_OFF, bench.radio, rig.power_budget()), "Calibrate", calibrate
            )

    def _ask_to_arm(self, engine: Engine, rig: Rig, request: str) -> None:
        self.ask(
            budget.question(request, rig.bench.radio, rig.power_budget()),
            "Arm",
            partial(engine.arm, rig.bench),
        )

    def carry_on(self, engine: Engine) -> None:
        """Call when the engine is idle and has refused nothing."""
        if self._calibrating and isinstance(engine.source, Rig):
            self._calibrating = False
            self._ask_to_arm(engine, engine.source, budget.AMPLIFIER_ON)

    def _dismiss(self) -> None:
        box, self.question = self.question, None
        if box:
            box.reject()

    def cancel(self) -> None:
        self._calibrating = False
        self._dismiss()
