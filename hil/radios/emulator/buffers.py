"""The kernel's queues of sample buffers. Callers hold the board's lock."""

from collections import deque

import numpy as np

from hil.dsp.arrays import Samples
from hil.recording.samples import SampleType

_INT16 = SampleType.named("ci16_le")


class Queue:
    def __init__(self, samples: int, ports: list[int], depth: int, cyclic: bool = False) -> None:
        """`ports` are the enabled I/Q pairs, in the order they are interleaved."""
        self.samples, self.ports, self.depth, self.cyclic = samples, ports, depth, cyclic
        self.waiting: deque[Samples] = deque()
        self.started = False
        self._filling: list[Samples] = []
        self._offset = 0

    @property
    def full(self) -> bool:
        return len(self.waiting) >= self.depth

    @property
    def queued(self) -> int:
        return sum(buffer.shape[1] for buffer in self.waiting) - self._offset

    def capture(self, samples: Samples) -> bool:
        """Take (all ports, n) from the ADC. False if some were lost for want of an empty buffer."""
        samples = samples[self.ports]
        while samples.shape[1] and not self.full:
            room = self.samples - sum(part.shape[1] for part in self._filling)
            self._filling.append(samples[:, :room])
            if samples.shape[1] >= room:
                self.waiting.append(np.concatenate(self._filling, axis=1))
                self._filling = []
            samples = samples[:, room:]
        return not samples.shape[1]

    def collect(self) -> bytes:
        """The oldest captured buffer: 12 bits, sign-extended to 16."""
        return _INT16.encode(
            np.clip(self.waiting.popleft().view(np.float32), -1, 2047 / 2048).view(np.complex64) / 16
        )

    def submit(self, data: bytes) -> None:
        self.waiting.append(_INT16.decode(data, len(self.ports)))
        self.started = True

    def play(self, out: Samples) -> bool:
        """Fill (all ports, n) for the DAC. False if the queue ran dry."""
        done = 0
        while done < out.shape[1] and self.waiting:
            part = self.waiting[0][:, self._offset : self._offset + out.shape[1] - done]
            out[self.ports, done : done + part.shape[1]] = part
            done += part.shape[1]
            self._offset = (self._offset + part.shape[1]) % self.waiting[0].shape[1]
            if not self._offset and not self.cyclic:
                self.waiting.popleft()
        return done == out.shape[1]
