"""An engine on its own thread, for a caller that must never wait."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing

from hil.engine.engine import Engine, Limits
from hil.engine.source import Source
from hil.errors import HilError


class Background:
    """Opens the source, runs, and closes it. `engine` is None until the source is open."""

    def __init__(self, open_source: Callable[[], Source], limits: Limits) -> None:
        self.engine: Engine | None = None
        self.error: str | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._run, args=(open_source, limits), name="hil-engine")
        self._thread.start()

    def _run(self, open_source: Callable[[], Source], limits: Limits) -> None:
        try:
            with closing(open_source()) as source:
                self.engine = engine = Engine(source, limits)
                if not self._stopping:
                    engine.run()
        except HilError as error:
            self.error = str(error)
        except Exception as error:
            logging.exception("the engine failed")
            self.error = f"an internal error stopped the run ({error!r}); the details are on the terminal"

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._stopping = True
        if self.engine:
            self.engine.stop()

    def wait(self) -> None:
        self._thread.join()
