"""Keeps real time for a source with no clock of its own, and measures how busy the loop is."""

import threading
import time

_LONGEST_LAG_S = 1.0
_LOAD_OVER_S = 0.5


class Pace:
    def __init__(self) -> None:
        self.started = self._due = self._since = time.monotonic()
        self._waited_s = self._all_waited_s = 0.0
        self.load: float | None = None  # the share of the last moments that was not spent waiting

    @property
    def busy_s(self) -> float:
        return time.monotonic() - self.started - self._all_waited_s

    @property
    def backlog(self) -> float:
        """How late it is, from 0 to about 1."""
        return max(time.monotonic() - self._due, 0.0) / _LONGEST_LAG_S

    def waited(self, seconds: float) -> None:
        self._all_waited_s += seconds
        self._waited_s += seconds
        if (span_s := time.monotonic() - self._since) >= _LOAD_OVER_S:
            self.load = max(1 - self._waited_s / span_s, 0.0)
            self._since, self._waited_s = self._since + span_s, 0.0

    def keep(self, signal_s: float, stop: threading.Event) -> None:
        """Wait until this much more signal would have arrived."""
        now = time.monotonic()
        self._due = max(self._due + signal_s, now - _LONGEST_LAG_S)
        stop.wait(self._due - now)
        self.waited(max(self._due - now, 0.0))

    def rest(self, seconds: float, stop: threading.Event) -> None:
        """Wait with the clock stopped."""
        before = time.monotonic()
        stop.wait(seconds)
        rested_s = time.monotonic() - before
        self.started, self._due = self.started + rested_s, self._due + rested_s
        self._since += rested_s
        self.load = 0.0
