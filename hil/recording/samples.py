"""Sample types under SigMF's names, and the one full-scale rule for all of them.

An n-bit integer is divided by 2^(n-1), an unsigned one after subtracting 2^(n-1).
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples
from hil.errors import BadInput


def _scale_and_zero(part: np.dtype) -> tuple[float, float]:
    half = 1.0 if part.kind == "f" else 2.0 ** (8 * part.itemsize - 1)
    return half, half if part.kind == "u" else 0.0


def to_full_scale(parts: Reals) -> Reals:
    """Real values of any type -> float32."""
    scale, zero = _scale_and_zero(parts.dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # the reader reports what is not finite
        centred = (
            parts - (zero if zero > 2**16 else np.float32(zero)) if zero else parts
        )  # rounding comes last
        return np.multiply(centred, np.float32(1 / scale), dtype=np.float32, casting="unsafe")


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

    def decode(self, data: bytes | bytearray, channels: int) -> Samples:
        """Interleaved bytes -> (channels, n) complex64."""
        parts = to_full_scale(np.frombuffer(data, self.part))
        samples = parts.view(np.complex64) if self.is_complex else parts.astype(np.complex64)
        return np.ascontiguousarray(samples.reshape(-1, channels).T)

    def encode(self, samples: Samples) -> bytes:
        """(channels, n) -> interleaved bytes, rounded and clipped to the type."""
        parts = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
        if self.part.kind != "f":
            scale, zero = _scale_and_zero(self.part)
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
    rate_from: str = "the file"
    damage: str | None = None  # how it is known to be cut short or altered

    def channel(self, index: int) -> "IqFile":
        if index >= self.channels:
            raise BadInput(f"{self.path} has no channel {index}; its channels are 0 to {self.channels - 1}")
        return replace(self, channels=1, fetch=lambda start, stop: self.fetch(start, stop)[index, None])

    def read(self, start: int, stop: int) -> Samples:
        """(channels, stop - start), cut short at the end of the file."""
        samples = as_samples(self.fetch(start, min(stop, self.count)))
        # The bound also catches bytes of another type, and keeps every power within float32.
        parts = samples.view(np.float32)
        if not -1e12 < parts.min(initial=0) <= parts.max(initial=0) < 1e12:
            index = start + int(np.argmin((np.abs(parts) < 1e12).all(axis=0))) // 2
            raise BadInput(
                f"{self.path}: sample {index} is NaN or absurdly large; check the file and its type"
            )
        return samples


def never_falls(column: Reals) -> bool:
    """As an index or a time does, even rounded, and no signal of any length."""
    return bool(
        len(column) >= 16
        and np.all(np.diff(column) >= 0)
        and column[-1] > column[len(column) // 2] > column[0]
    )


def read_bytes(path: Path, offset: int, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(count)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}; check the path") from None


def open_binary(
    path: Path, kind: SampleType, channels: int, sample_rate: float | None, span: range | None = None
) -> IqFile:
    """`span` is the bytes that hold samples, if not the whole file."""
    stride = kind.size_bytes * channels
    span = range(path.stat().st_size) if span is None else span

    def fetch(start: int, stop: int) -> Samples:
        return kind.decode(read_bytes(path, span.start + start * stride, (stop - start) * stride), channels)

    count, spare = divmod(len(span), stride)
    damage = f"{path.name} ends in the middle of a {kind.name} sample: it was cut short" if spare else None
    return IqFile(path, channels, count, fetch, sample_rate, damage=damage)
