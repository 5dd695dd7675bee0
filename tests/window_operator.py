"""Works the window as a person would."""

from PyQt5.QtCore import Qt

from hil_gui.target import open_target
from hil_gui.window import Window


class Operator:
    def __init__(self, qtbot, name=None, changes=None):
        self.qtbot = qtbot
        self.window = Window(open_target(name, changes or {}))
        qtbot.addWidget(self.window)
        self.window.show()

    def click(self, button):
        self.qtbot.mouseClick(button, Qt.LeftButton)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

    def answers(self):
        question = self.window.arming.question
        return {button.text(): button for button in question.buttons()} if question else {}

    def sees(self, condition=lambda shown: True, frames=5):
        window = self.window
        self.until(
            lambda: window.shown and window.shown.report["frames"] >= frames and condition(window.shown)
        )
        return window.shown
