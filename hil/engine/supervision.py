"""Lets a window watch, question and stop a procedure that opens its own radios on another thread."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hil.errors import Fault

if TYPE_CHECKING:
    from hil.engine.engine import Engine
    from hil.engine.source import Source

FROZEN = "the window stopped responding, so the transmitter was muted"
_FROZEN_AFTER_S = 5.0


def is_frozen(attended_at: float | None) -> bool:
    """In a frozen window, Mute would not work."""
    return attended_at is not None and time.monotonic() - attended_at > _FROZEN_AFTER_S


class Cancelled(BaseException):
    """Like Ctrl-C, it must get past the handlers that keep a sweep going."""


@dataclass(frozen=True)
class Question:
    text: str
    verb: str  # for the button that agrees
    agreed: threading.Event = field(default_factory=threading.Event)


class Supervisor:
    def __init__(self) -> None:
        self.source: Source | None = None  # the newest that the procedure has opened
        self.engine: Engine | None = None
        self.question: Question | None = None
        self.attended_at: float | None = None  # a window sets this as it redraws
        self.fault: str | None = None
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        """Mutes at once, however busy the procedure is, and never makes the caller wait for the radio."""
        self._cancelled.set()
        threading.Thread(target=self._mute, name="hil-mute").start()

    def _mute(self) -> None:
        try:
            if self.source:
                self.source.mute()
        except Fault as fault:
            self.fault = str(fault)

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        if self.source and self.source.paced and self.source.transmitting and is_frozen(self.attended_at):
            raise Cancelled(FROZEN)

    def confirm(self, text: str, verb: str) -> None:
        """Waits for the operator."""
        self.question = question = Question(text, verb)
        try:
            while not question.agreed.wait(0.02):
                self.check()
        finally:
            self.question = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Every rig and engine that this thread makes meanwhile reports here."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Supervisor | None] = ContextVar("supervisor", default=None)


def supervisor() -> Supervisor | None:
    return _current.get()


def check_cancelled() -> None:
    if watching := _current.get():
        watching.check()
