"""The real window, run by a script."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache

from PyQt5.QtCore import QEventLoop, QTimer

from hil_gui.application import start_qt
from hil_gui.target import open_target
from hil_gui.window import Window

application = cache(start_qt)


class Stage:
    def __init__(self, name=None, changes=None):
        application()
        self.window = Window(open_target(name, changes or {}))
        self.session = self.window.session

    def __enter__(self):
        self.window.show()
        self.session.start(arm=True)
        self.until(lambda: self.session.arming.question or (self.session.shown and self.session.shown.locked))
        return self

    def __exit__(self, *_):
        self.window.close()
        self.window.deleteLater()

    def wait(self, seconds):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    def until(self, condition, timeout_s=120):
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > deadline:
                raise RuntimeError(f"timed out; the window says {self.window.message.text()!r}")
            self.wait(0.05)

    def until_frames(self, count=1):
        self.until(lambda: self.session.shown and self.session.shown.report["frames"] >= count)


@contextmanager
def emulated_pluto(*options):
    """In a process of its own, so that it keeps its own time. Gives its address."""
    command = [sys.executable, "-m", "hil", "emulate", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield re.search(r"ip:127[\d.:]+\d", process.stdout.readline())[0]
        finally:
            process.terminate()
