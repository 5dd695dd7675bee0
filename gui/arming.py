"""The steps from the Arm button to the air."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMessageBox, QWidget

from hil.engine.engine import Engine
from hil.engine.rig import Rig


class Arming:
    """With an amplifier: ask for it off, calibrate, ask for it on, arm. Without one, just arm."""

    def __init__(self, parent: QWidget) -> None:
        self._parent = parent
        self._calibrating = False
        self.question: QMessageBox | None = None

    def _ask(self, rig: Rig, request: str, verb: str, then: Callable[[], None]) -> None:
        budget = "\n".join(f"{point.name}: {point.describe()}" for point in rig.power_budget())
        box = QMessageBox(
            QMessageBox.Warning, "Arm", f"{request}\n\n{budget}", QMessageBox.Cancel, self._parent
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        if button := box.addButton(verb, QMessageBox.AcceptRole):
            button.clicked.connect(then)
        box.setDefaultButton(QMessageBox.Cancel)
        box.open()
        self.question = box

    def begin(self, engine: Engine) -> None:
        """Raises BadInput if the bench's drive is unclear."""
        rig = engine.source

        def calibrate() -> None:
            engine.calibrate()
            self._calibrating = True

        if not (isinstance(rig, Rig) and rig.bench.amplifier.present):
            engine.arm()
        elif rig.calibrated:
            calibrate()  # which now only checks the budget
        else:
            self._ask(
                rig,
                "The radio will calibrate at full power. Switch the amplifier OFF.",
                "Calibrate",
                calibrate,
            )

    def carry_on(self, engine: Engine) -> None:
        """Call when the engine is idle and has refused nothing."""
        if self._calibrating and isinstance(engine.source, Rig):
            self._calibrating = False
            self._ask(engine.source, "The radio is configured. Switch the amplifier ON.", "Arm", engine.arm)

    def cancel(self) -> None:
        self._calibrating = False
        if self.question:
            self.question.close()
