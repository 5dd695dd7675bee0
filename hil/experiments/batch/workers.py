"""Runs calls on this computer's cores or on a Dask cluster, and yields each result as it comes."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

from hil.errors import BadInput, Fault

T = TypeVar("T")
_CONNECT_S = 10


def _die_with(parent: int) -> None:
    """A killed sweep must leave nothing behind that still writes into its folder."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    count: int | None = None  # None is one for each core
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and (self.scheduler or not 1 <= self.count <= 1024):
            raise BadInput(
                f"--workers must be from 1 to 1024, and not given with --scheduler; got {self.count}"
            )

    def run(self, calls: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Each call's place in the list, and its result."""
        import loky

        count = min(self.count or loky.cpu_count(), len(calls))
        if self.scheduler and calls:
            yield from self._on_cluster(calls)
        elif count <= 1:
            yield from ((index, call()) for index, call in enumerate(calls))
        else:
            pool = loky.ProcessPoolExecutor(count, initializer=_die_with, initargs=(os.getpid(),))
            try:
                futures = {pool.submit(call): index for index, call in enumerate(calls)}
                yield from ((futures.pop(future), future.result()) for future in as_completed(futures))
            except BrokenExecutor:
                raise Fault(
                    "a worker was killed, perhaps for memory; run again with fewer --workers"
                ) from None
            finally:
                pool.shutdown(kill_workers=True)

    def _on_cluster(self, calls: Sequence[Callable[[], T]]) -> Iterator[tuple[int, Any]]:
        try:
            import distributed
        except ImportError:
            raise BadInput(
                "--scheduler needs Dask; in a clone, run `pip install -c constraints.txt '.[cluster]'`"
            ) from None
        try:
            client = distributed.Client(self.scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BadInput(f"--scheduler {self.scheduler} cannot be reached ({error}); check it") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=3 * _CONNECT_S)
                futures = {client.submit(call, pure=False): index for index, call in enumerate(calls)}
                for future in distributed.as_completed(list(futures), loop=client.loop):
                    yield futures.pop(future), future.result()
            except Fault:
                raise
            except (Exception, distributed.CancelledError) as error:
                raise Fault(
                    f"the cluster at {self.scheduler} failed ({type(error).__name__}: {error!s:.120}); "
                    "check that it has workers with this version of hil-sdr, and run again"
                ) from None
