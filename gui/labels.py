"""Labels that show text as text, and pages that scroll."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel, QScrollArea, QSizePolicy, QVBoxLayout, QWidget


def plain_label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Left to itself, Qt would render a file name that looks like HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    label.setWordWrap(wrap)
    if wrap:  # a long path must not widen its panel
        policy = label.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Ignored)
        label.setSizePolicy(policy)
    return label


def restyle(widget: QWidget, style: str) -> None:
    """Setting a style sheet lays the widget out again, even if it is the same one."""
    if widget.styleSheet() != style:
        widget.setStyleSheet(style)


def column(*widgets: QWidget) -> QWidget:
    page = QWidget()
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch()
    return page


class Page(QScrollArea):
    """It scrolls, so that long text cannot make the window grow."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.NoFrame)

    def show_page(self, page: QWidget) -> None:
        if old := self.takeWidget():
            old.deleteLater()  # one of its editors may be what is calling
        self.setWidget(page)
