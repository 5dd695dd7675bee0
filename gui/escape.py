"""Esc mutes, whatever has the keyboard."""

from collections.abc import Callable

from PyQt5.QtCore import QEvent, QObject, Qt
from PyQt5.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QShortcut, QWidget


class Escape(QObject):
    """A shortcut alone is blocked by any modal box, and loses the key to menus and lists."""

    def __init__(self, parent: QWidget, mute: Callable[[], None]) -> None:
        super().__init__(parent)
        self._mute, self._urgent = mute, False
        shortcut = QShortcut(QKeySequence("Esc"), parent, context=Qt.ShortcutContext.ApplicationShortcut)
        shortcut.activated.connect(mute)

    def watch(self, urgent: bool) -> None:
        """Call often. While `urgent`, the key is seen in every window, even one that has just opened."""
        self._urgent = urgent
        for window in QGuiApplication.topLevelWindows() if urgent else ():
            window.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        pressed = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key()
        if self._urgent and pressed == Qt.Key.Key_Escape:
            self._mute()
        return False
