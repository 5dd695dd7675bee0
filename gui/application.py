"""Starts Qt, and sees that the radio is muted however it ends."""

import sys
from types import TracebackType

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication

from hil.signals import on_termination

from . import theme
from .target import Target
from .window import Window


def show(target: Target, transmit: bool) -> int:
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    application = QApplication(["hil-gui"])
    theme.apply(application)
    window = Window(target)

    def stop_and_report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        # By default PyQt aborts the process when a slot raises, which would leave the radio on.
        window.stop()
        window.say(f"an internal error stopped the run ({error!r}); the details are on the terminal")
        sys.__excepthook__(kind, error, trace)

    sys.excepthook = stop_and_report
    window.show()
    window.start(arm=transmit)
    try:
        with on_termination(window.close):
            return application.exec()
    finally:
        window.shut_down()
