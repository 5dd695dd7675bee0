"""Labels that show text as text."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel


def plain_label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Left to itself, Qt would render a file name that looks like HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    label.setWordWrap(wrap)
    return label
