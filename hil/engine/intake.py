"""Drains a radio from its own thread, so that slow analysis never stalls it."""

import queue
import threading
from dataclasses import replace

import numpy as np

from hil.radios.base import Block, Radio

_QUEUED_SAMPLES = 1 << 23


class Intake:
    """The queue is bounded. A block that does not fit is dropped, and counted as an overflow."""

    def __init__(self, radio: Radio, block_samples: int, snapshots: bool) -> None:
        self._radio, self._snapshots = radio, snapshots
        depth = 1 if snapshots else max(2, _QUEUED_SAMPLES // (block_samples * radio.stream.channels))
        self._queue: queue.Queue[Block] = queue.Queue(depth)
        self._error: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="hil-intake", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        overflows = underflows = 0
        try:
            while not self._stop.is_set():
                if self._snapshots and self._queue.full():
                    self._stop.wait(0.005)  # nothing is lost by taking the next snapshot later
                    continue
                block = self._radio.read()
                overflows, underflows = overflows + block.overflows, underflows + block.underflows
                gap = "overflow" if overflows else block.gap
                try:
                    self._queue.put_nowait(
                        replace(block, gap=gap, overflows=overflows, underflows=underflows)
                    )
                    overflows = underflows = 0
                except queue.Full:
                    overflows += 1
        except Exception as error:
            self._error = error.with_traceback(None)

    def take(self, wait_s: float) -> Block:
        """The oldest block, or an empty one after `wait_s`. A fault is raised at once, ahead of the queue."""
        if self._error:
            raise self._error
        try:
            return self._queue.get(timeout=wait_s)
        except queue.Empty:
            return Block(np.zeros((self._radio.stream.channels, 0), np.complex64))

    def stop(self) -> None:
        """Returns once the radio is free; its own time-out bounds the wait."""
        self._stop.set()
        self._thread.join()
