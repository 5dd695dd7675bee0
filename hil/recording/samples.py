"""Sample types under SigMF's names, and the one full-scale rule for all of them.

An n-bit integer is divided by 2^(n-1), an unsigned one after subtracting 2^(n-1).
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hil.dsp.arrays import Samples
from hil.errors import BadInput


@dataclass(frozen=True)
class SampleType:
    name: str
    part: np.dtype  # of one I or Q value
    is_complex: bool

    @classmethod
    def named(cls, name: str) -> "SampleType":
        """From a name such as ci16_le. Raises ValueError for one that SigMF does not define."""
        match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", name)
        if not match:
            raise ValueError(name)
        order = ">" if match[3] == "b" else "<"
        return cls(name, np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), match[1] == "c")

    @property
    def size_bytes(self) -> int:
        return self.part.itemsize * (2 if self.is_complex else 1)

    @property
    def _scale_and_zero(self) -> tuple[float, float]:
        half = 1.0 if self.part.kind == "f" else 2.0 ** (8 * self.part.itemsize - 1)
        return half, half if self.part.kind == "u" else 0.0

    def decode(self, data: bytes | bytearray, channels: int) -> Samples:
        """Interleaved bytes -> (channels, n) complex64."""
        scale, zero = self._scale_and_zero
        with np.errstate(over="ignore", invalid="ignore"):  # the reader reports what is not finite
            parts = np.frombuffer(data, self.part).astype(np.float32)
            parts -= np.float32(zero)
            parts *= np.float32(1 / scale)
        samples = parts.view(np.complex64) if self.is_complex else parts.astype(np.complex64)
        return np.ascontiguousarray(samples.reshape(-1, channels).T)

    def encode(self, samples: Samples) -> bytes:
        """(channels, n) -> interleaved bytes, rounded and clipped to the type."""
        parts = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
        if self.part.kind != "f":
            scale, zero = self._scale_and_zero
            parts = np.clip(np.rint(parts * np.float32(scale)), -scale, scale - 1) + np.float32(zero)
        return parts.astype(self.part).tobytes()


@dataclass(frozen=True)
class IqFile:
    """Samples in a file, read a piece at a time."""

    path: Path
    channels: int
    count: int
    fetch: Callable[[int, int], Samples]
    sample_rate: float | None = None
    warnings: list[str] = field(default_factory=list)

    def read(self, start: int, stop: int) -> Samples:
        """(channels, stop - start), cut short at the end of the file."""
        samples = self.fetch(start, min(stop, self.count))
        # The bound also catches bytes of another type, and keeps every power within float32.
        sane = np.abs(samples.view(np.float32)) < 1e12
        if not sane.all():
            index = start + int(np.argmin(sane.all(axis=0))) // 2
            raise BadInput(
                f"{self.path}: sample {index} is NaN or absurdly large; check the file and its type"
            )
        return samples

    def pieces(self, size: int) -> Iterator[Samples]:
        for start in range(0, self.count, size):
            yield self.read(start, start + size)


def open_binary(path: Path, kind: SampleType, channels: int, sample_rate: float | None) -> IqFile:
    stride = kind.size_bytes * channels

    def fetch(start: int, stop: int) -> Samples:
        try:
            with path.open("rb") as file:
                file.seek(start * stride)
                return kind.decode(file.read((stop - start) * stride), channels)
        except OSError as error:
            raise BadInput(f"cannot read {path}: {error.strerror}; check the path") from None

    if not path.is_file():
        raise BadInput(f"the samples are missing: there is no {path}; keep a recording's files together")
    count, spare = divmod(path.stat().st_size, stride)
    warnings = [f"{path.name} ends in the middle of a sample: it was cut short"] if spare else []
    return IqFile(path, channels, count, fetch, sample_rate, warnings)
