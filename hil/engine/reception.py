"""Frames from a receiver that may run at another rate than the transmitter."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hil.dsp.resample import Resampler
from hil.link.frame import FrameFormat
from hil.link.synchroniser import Found, Synchroniser
from hil.radios.base import Block, Stream

_SAME_RATE = 20e-6  # the synchroniser takes up such a difference as clock error


class Reception:
    """`raw_payload` stays at the receiver's rate, so that resampling cannot colour its spectrum."""

    def __init__(self, form: FrameFormat, stream: Stream, sent_rate: float) -> None:
        self.synchroniser = Synchroniser(form, stream.channels, sent_rate)
        self._form, self._channels = form, stream.channels
        self._step = stream.sample_rate / sent_rate
        self._resampled = 0
        self._restart()

    def _restart(self) -> None:
        self._resampler = Resampler(self._channels, self._step) if abs(self._step - 1) > _SAME_RATE else None
        self._raw = np.zeros((self._channels, 0), np.complex64)
        self._raw_start, self._origin = 0, self._resampled

    def push(self, block: Block) -> Iterator[Found]:
        self.synchroniser.skipped_s += block.skipped_s
        if block.gap:
            self.synchroniser.gap(counts_as_loss=block.gap == "overflow")
            self._restart()
        if self._resampler is None:
            yield from self.synchroniser.push(block.samples)
            return
        old = max(0, self._raw.shape[1] - int((2 * self._form.length + 4096) * self._step))
        self._raw, self._raw_start = (
            np.concatenate([self._raw[:, old:], block.samples], axis=1),
            self._raw_start + old,
        )
        samples = self._resampler.push(block.samples)
        self._resampled += samples.shape[1]
        for found in self.synchroniser.push(samples):
            start = (
                round((found.position + self._form.payload_at - self._origin) * self._step) - self._raw_start
            )
            yield replace(
                found, raw_payload=self._raw[:, start : start + int(found.raw_payload.shape[1] * self._step)]
            )
