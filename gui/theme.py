"""Colours and type. The accents are Okabe and Ito's, which colour-blind eyes can tell apart."""

import pyqtgraph as pg
from PyQt5.QtGui import QColor, QPalette, QPen
from PyQt5.QtWidgets import QApplication

BACKGROUND, PANEL, TEXT, DIM = "#14171c", "#20252d", "#e4e7ec", "#8f98a6"
BLUE, ORANGE, GREEN, RED, YELLOW, PINK = "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#f0e442", "#cc79a7"
CURVES = (YELLOW, BLUE, PINK, GREEN, ORANGE, TEXT, RED)
CHANNELS = (YELLOW, PINK, TEXT, ORANGE, GREEN, DIM)


def translucent(colour: str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def pen(colour: str, **style: object) -> QPen:
    """As thick on a high-DPI screen as on any other."""
    screen = QApplication.primaryScreen()
    return pg.mkPen(colour, width=round(screen.devicePixelRatio()) if screen else 1, **style)


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(QColor(PANEL), QColor(PANEL))
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText, QPalette.ToolTipText):
        palette.setColor(role, QColor(TEXT))
        palette.setColor(QPalette.Disabled, role, QColor(DIM).darker(130))
    for role in (QPalette.Base, QPalette.ToolTipBase):
        palette.setColor(role, QColor(BACKGROUND))
    palette.setColor(QPalette.Highlight, QColor(BLUE).darker(150))
    palette.setColor(QPalette.PlaceholderText, QColor(DIM))
    application.setPalette(palette)
    application.setStyleSheet(f"QCheckBox::indicator:unchecked {{ border: 1px solid {DIM} }}")
    pg.setConfigOptions(background=BACKGROUND, foreground=TEXT)
