"""Starts Qt, and sees that the radio is muted however it ends."""

import sys
from types import TracebackType

from platformdirs import user_config_path
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication

from hil.signals import on_termination

from . import theme
from .garbage import collect_here
from .target import Target
from .window import Window


def start_qt() -> QApplication:
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    application = QApplication(["hil-gui"])
    theme.apply(application)
    # A redraw takes the interpreter's lock hundreds of times, and would wait 5 ms for each.
    sys.setswitchinterval(0.0005)
    collect_here(application)
    return application


def show(target: Target, transmit: bool) -> int:
    application = start_qt()
    window = Window(target, user_config_path("hil-sdr") / "window.json")

    def stop_and_report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        # By default PyQt aborts the process when a slot raises, which would leave the radio on.
        window.session.stop()
        window.say(f"an internal error stopped the run ({error!r}); the details are on the terminal")
        sys.__excepthook__(kind, error, trace)

    sys.excepthook = stop_and_report
    window.show()
    window.session.start(arm=transmit)
    try:
        with on_termination(window.close):
            return application.exec()
    finally:
        window.shut_down()
