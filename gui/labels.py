"""Labels that show text as text."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel, QScrollArea, QVBoxLayout, QWidget


def plain_label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Left to itself, Qt would render a file name that looks like HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    label.setWordWrap(wrap)
    return label


def scrolling(*labels: QLabel) -> QScrollArea:
    """A column of labels that scrolls, so that long text cannot make the window grow."""
    column = QVBoxLayout()
    column.setContentsMargins(0, 0, 0, 0)
    for label in labels:
        column.addWidget(label)
    column.addStretch()
    page, area = QWidget(), QScrollArea()
    page.setLayout(column)
    area.setWidget(page)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.NoFrame)
    return area
