"""Drains a radio from its own thread, so that slow analysis never stalls it."""

import queue
import threading
import time
from dataclasses import replace

import numpy as np

from hil.radios.base import Block, Receiver

_QUEUED_SAMPLES = 1 << 23
_LONGEST_DELAY_S = 1.0


class Intake:
    """The queue is bounded. A block that does not fit is dropped, and counted as an overflow."""

    def __init__(self, radio: Receiver, block_samples: int, last_read_at: float | None) -> None:
        self._radio, self._last_read_at = radio, last_read_at
        depth = max(2, _QUEUED_SAMPLES // (block_samples * radio.stream.channels))
        self._queue: queue.Queue[Block] = queue.Queue(depth)
        self._bearable = max(min(depth / 2, _LONGEST_DELAY_S * radio.stream.sample_rate / block_samples), 4)
        self._error: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="hil-intake", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        overflows, ended = 0, self._last_read_at
        try:
            while not self._stop.is_set():
                block = self._radio.read()
                if block.gap == "snapshot":
                    now, duration_s = (
                        time.monotonic(),
                        block.samples.shape[1] / self._radio.stream.sample_rate,
                    )
                    block, ended = (
                        replace(block, skipped_s=round(max(now - duration_s - (ended or now), 0), 6)),
                        now,
                    )
                overflows += block.overflows
                try:
                    self._queue.put_nowait(
                        replace(block, gap="overflow", overflows=overflows) if overflows else block
                    )
                    overflows = 0
                except queue.Full:
                    overflows += 1
                # Nothing is lost by taking the next snapshot only once this one is wanted.
                while block.gap == "snapshot" and not self._queue.empty() and not self._stop.wait(0.002):
                    pass
        except Exception as error:
            self._error = error.with_traceback(None)

    @property
    def backlog(self) -> float:
        """1 where the queue is half full, or its samples are getting old."""
        return self._queue.qsize() / self._bearable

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
