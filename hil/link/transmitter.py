"""Turns frame numbers into the samples that go to the DAC."""

import numpy as np

from hil.amplifier.model import Running
from hil.amplifier.predistorter import Predistorter
from hil.dsp.arrays import Samples, power
from hil.dsp.converters import limited
from hil.link.frame import SYNC_WORD, FrameFormat
from hil.link.header import Header
from hil.schemes.base import Scheme
from hil.units import amplitude


class Transmitter:
    """Output lags the frame's own clock by one margin, which leaves room for the first pulse."""

    def __init__(
        self, form: FrameFormat, scheme: Scheme, level_dbfs: float, predistorter: Predistorter | None = None
    ) -> None:
        self._form, self._scheme = form, scheme
        self._level = np.float32(amplitude(level_dbfs))
        self._sync = form.shape(SYNC_WORD)
        self._tail = np.zeros((form.layout.channels, 2 * form.layout.margin), np.complex64)
        self._predistorter = predistorter
        self._running = predistorter and Running(predistorter, form.layout.channels)
        self._number = 0
        self.clipped = 0  # samples cut to full scale so far

    def _frame(self, number: int, tail: Samples) -> Samples:
        """(channels, length + 2 margins), laid over the previous frame's tail."""
        form = self._form
        sections = self._scheme.modulate(number, form.payload(number))
        head = form.shape(np.concatenate([SYNC_WORD, Header(number, form.tag, sections.revision).symbols()]))
        frame = np.zeros((len(tail), form.length + tail.shape[1]), np.complex64)
        for start, part in (
            (0, tail),
            (0, head),
            (form.pilots_at, sections.pilots),
            (form.second_sync_at, self._sync),
            (form.payload_at, sections.payload),
        ):
            frame[:, start : start + part.shape[1]] += part
        return frame

    def _to_dac(self, samples: Samples) -> Samples:
        """The power budget relies on this: no sample ever exceeds full scale in magnitude."""
        samples = samples * self._level
        squared = power(samples)
        if not squared.max() <= 1:
            self.clipped += int(np.count_nonzero(~(squared <= 1)))
            samples = limited(samples, 1)
        return samples

    def next_frame(self) -> Samples:
        """(channels, length): the next stretch of an endless stream."""
        frame = self._frame(self._number, self._tail)
        self._number = (self._number + 1) % self._form.cycle
        self._tail = frame[:, self._form.length :]
        frame = frame[:, : self._form.length]
        return self._to_dac(self._running.push(frame) if self._running else frame)

    def loop(self, frames: int) -> Samples:
        """(channels, frames * length): the first frames, with their end joined to their start."""
        length = self._form.length
        tail = self._frame(frames - 1, np.zeros_like(self._tail))[:, length:]
        parts = []
        for number in range(frames):
            frame = self._frame(number, tail)
            parts.append(frame[:, :length])
            tail = frame[:, length:]
        joined = np.concatenate(parts, axis=1)
        return self._to_dac(self._predistorter.loop(joined) if self._predistorter else joined)
