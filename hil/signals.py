"""Turning Ctrl-C and termination into an orderly stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def interrupt() -> None:
    """A handler that unwinds the stack, so that every `finally` runs."""
    raise KeyboardInterrupt


@contextmanager
def on_termination(handler: Callable[[], object]) -> Iterator[None]:
    """Call `handler` in the main thread, instead of dying, when the process is asked to end."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # Under nohup, a closed terminal is meant to change nothing.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    previous = [signal.signal(number, lambda *_: handler()) for number in numbers]
    try:
        yield
    finally:
        for number, old in zip(numbers, previous, strict=True):
            signal.signal(number, old)
