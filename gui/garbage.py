"""Collects garbage on the window's thread alone.

Left to itself, Python collects on whichever thread is allocating. A plot's items that died on the
engine's thread would crash Qt, with the radio on.
"""

import gc
import itertools

from PyQt5.QtCore import QObject, QTimer

_EVERY_MS = 200
_OLDER_EVERY, _OLDEST_EVERY = 10, 300  # in turns


def collect_here(owner: QObject) -> None:
    """For as long as the owner lives."""
    turns = itertools.count(1)

    def collect() -> None:
        turn = next(turns)
        gc.collect((turn % _OLDER_EVERY == 0) + (turn % _OLDEST_EVERY == 0))

    gc.disable()
    gc.freeze()  # the libraries loaded so far would make each full collection a visible pause
    timer = QTimer(owner)
    timer.timeout.connect(collect)
    timer.start(_EVERY_MS)
