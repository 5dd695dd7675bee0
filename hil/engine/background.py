"""Work on its own thread, for a caller that must never wait."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing

from hil.engine.engine import Engine, Limits
from hil.engine.source import Source
from hil.engine.supervision import Cancelled, Supervisor
from hil.errors import HilError


class Background:
    """Once it is no longer running, `error` says why it failed. Exit does not wait for `dispensable` work."""

    def __init__(self, work: Callable[[], None], dispensable: bool = False) -> None:
        self.error: str | None = None
        self._thread = threading.Thread(
            target=self._guard, args=(work,), name="hil-engine", daemon=dispensable
        )
        self._thread.start()

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Cancelled as cancelled:
            self.error = str(cancelled) or None
        except HilError as error:
            self.error = str(error)
        except Exception as error:
            logging.exception("the engine failed")
            self.error = f"an internal error stopped the run ({error!r}); the details are on the terminal"

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def wait(self) -> None:
        self._thread.join()


class LiveRun(Background):
    """Opens the source, runs, and closes it. `engine` is None until the source is open."""

    def __init__(self, open_source: Callable[[], Source], limits: Limits, paused: bool = False) -> None:
        self.engine: Engine | None = None
        self._stopping = False

        def work() -> None:
            with closing(open_source()) as source:
                engine = Engine(source, limits)
                engine.paused, self.engine = paused, engine
                if not self._stopping:
                    engine.run()

        super().__init__(work)

    def stop(self) -> None:
        self._stopping = True
        if self.engine:
            self.engine.stop()


class Job(Background):
    """A procedure, which opens and arms radios by itself."""

    def __init__(self, procedure: Callable[[], None]) -> None:
        self.supervisor = Supervisor()

        def work() -> None:
            with self.supervisor.watching():
                procedure()

        super().__init__(work)
