"""Redraws, pauses and dropped samples with the window open. Run under a display, or xvfb-run.

python benchmarks/window.py
"""

import sys
import time

from pages import fill, table
from PyQt5.QtCore import QEvent, QObject, Qt, QTimer
from stage import Stage, emulated_pluto

SECONDS = 15
LEAST_REDRAWS, LONGEST_PAUSE_S = 25, 0.1


class Watch(QObject):
    """Counts the spectrum's paints of new data, and times the gaps in a 2 ms heartbeat."""

    def __init__(self, stage):
        super().__init__()
        self.stage, self.redraws, self.pause_s, self.painted = stage, 0, 0.0, None
        self.started = self.beat = time.monotonic()
        stage.window.dashboard.spectrum.viewport().installEventFilter(self)
        self.timer = QTimer(timerType=Qt.PreciseTimer, timeout=self.tick)
        self.timer.start(2)

    def tick(self):
        before, self.beat = self.beat, time.monotonic()
        self.pause_s = max(self.pause_s, self.beat - before)

    def eventFilter(self, _, event):
        if event.type() == QEvent.Paint and self.stage.session.shown is not self.painted:
            self.redraws, self.painted = self.redraws + 1, self.stage.session.shown
        return False


def streaming(name, *target):
    with Stage(*target) as stage:
        stage.wait(1)
        first, watch = stage.session.shown, Watch(stage)
        stage.wait(SECONDS)
        last, redraws = stage.session.shown, watch.redraws / (time.monotonic() - watch.started)
        share = (last.seconds - first.seconds) / (last.elapsed_s - first.elapsed_s)
        broken = sum(
            last.report[key] - first.report[key] for key in ("overflows", "underflows", "frames_lost")
        )
    passed = redraws >= LEAST_REDRAWS and watch.pause_s <= LONGEST_PAUSE_S and share > 0.995 and not broken
    return [
        name,
        f"{redraws:.1f}",
        f"{1e3 * watch.pause_s:.0f}",
        f"{share:.1%}",
        broken,
        f"{last.load:.0%}",
    ], passed


def changing():
    with Stage() as stage:
        watch = Watch(stage)
        for name in ("qam", "pskh", "cip", "ofdm", "autoencoder", "aptbm"):
            stage.window.change("scheme.name", name)
            stage.until_frames()
            stage.wait(0.5)
    return [
        "The twin, through every scheme",
        "",
        f"{1e3 * watch.pause_s:.0f}",
        "",
        "",
        "",
    ], watch.pause_s <= LONGEST_PAUSE_S


if __name__ == "__main__":
    results = [streaming("The default bench"), changing()]
    with emulated_pluto() as uri:
        results.append(streaming("`pluto-loopback`, emulated", "pluto-loopback", {"radio.uri": uri}))
    head = ["", "Redraws a second", "Longest pause, ms", "Of real time", "Breaks and lost frames", "Load"]
    fill("window.md", "redraws", table(head, [row for row, _ in results]))
    sys.exit(not all(passed for _, passed in results))
