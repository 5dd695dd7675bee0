"""The thread that keeps a radio's transmit buffers full."""

import threading
from collections.abc import Callable


class Sender:
    """Calls `push` over and over. A failure ends it, and waits in `error` for the reading side."""

    def __init__(self, push: Callable[[], None]) -> None:
        self.error: BaseException | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(push,), name="hil-send", daemon=True)
        self._thread.start()

    def _run(self, push: Callable[[], None]) -> None:
        try:
            while not self._stop.is_set():
                push()
        except Exception as error:
            if not self._stop.is_set():
                # Its traceback would keep the driver's buffers alive.
                self.error = error.with_traceback(None)

    def stop(self, wait_s: float) -> bool:
        """True once the thread has ended."""
        self._stop.set()
        self._thread.join(wait_s)
        return not self._thread.is_alive()
