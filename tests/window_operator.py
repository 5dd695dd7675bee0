"""Works the window as a person would."""

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QLineEdit

from hil_gui.target import open_target
from hil_gui.window import Window


class Operator:
    def __init__(self, qtbot, name=None, changes=None, memory=None):
        self.qtbot = qtbot
        self.window = window = Window(open_target(name, changes or {}), memory)
        self.session, self.buttons, self.board = window.session, window.toolbar, window.dashboard
        qtbot.addWidget(window)
        window.show()

    def click(self, button):
        self.until(lambda: button.isEnabled() and button.isVisible())
        self.qtbot.mouseClick(button, Qt.LeftButton, pos=QPoint(8, button.height() // 2))

    def start(self, frames=5):
        self.click(self.buttons.start_button)
        return self.sees(frames=frames)

    def tab(self, page):
        bar = self.window.tabs.tabBar()
        self.qtbot.mouseClick(bar, Qt.LeftButton, pos=bar.tabRect(self.window.tabs.indexOf(page)).center())

    def pick(self, box, text):
        """From the list that a click opens."""
        self.click(box)
        view = box.view()
        view.setCurrentIndex(box.model().index(box.findText(str(text)), 0))
        self.qtbot.keyClick(view, Qt.Key_Return)
        assert box.currentText() == str(text)

    def type(self, editor, text, enter=False):
        editor.selectAll()
        self.qtbot.keyClicks(editor, str(text))
        if enter:
            self.qtbot.keyClick(editor, Qt.Key_Return)

    def choose_file(self, path):
        self.type(self.window.menus.dialog.findChild(QLineEdit, "fileNameEdit"), path)
        self.window.menus.dialog.accept()

    def menu(self, menu, text):
        menu.aboutToShow.emit()
        next(action for action in menu.actions() if text in action.text()).trigger()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def answers(self):
        question = self.session.arming.question
        return {button.text(): button for button in question.buttons()} if question else {}

    def answer(self, verb):
        """Returns what was asked."""
        self.until(lambda: verb in self.answers())
        text = self.session.arming.question.text()
        self.click(self.answers()[verb])
        return text

    def sees(self, condition=lambda shown: True, frames=5):
        session = self.session
        self.until(lambda: (shown := session.shown) and shown.report["frames"] >= frames and condition(shown))
        return session.shown

    @property
    def status(self):
        return self.window.status.state.text()

    @property
    def message(self):
        return self.window.message.text()
