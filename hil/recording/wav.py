"""WAV and RF64, with I on the left and Q on the right.

Parsed here because the libraries trust the header's length, which recorders let overflow at 4 GiB.
"""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.dsp.arrays import Samples
from hil.errors import BadInput
from hil.recording.samples import IqFile, SampleType, open_binary, read_bytes

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_INTEGER, 8): "u8",
    (_INTEGER, 16): "i16",
    (_INTEGER, 24): "i32",
    (_INTEGER, 32): "i32",
    (_FLOAT, 32): "f32",
    (_FLOAT, 64): "f64",
}
_MOST_CHUNKS = 100


def _chunks(path: Path, offset: int, until: bytes | None = None) -> tuple[dict[bytes, range], int]:
    """The bodies of the chunks from this offset on, and where the last of them ends."""
    found = {}
    for _ in range(_MOST_CHUNKS):
        head = read_bytes(path, offset, 8)
        if until in found or len(head) < 8 or not all(32 <= byte < 127 for byte in head[:4]):
            break
        found[head[:4]] = body = range(offset + 8, offset + 8 + int.from_bytes(head[4:], "little"))
        offset = body.stop + len(body) % 2
    return found, offset


def _three_bytes_wide(path: Path, kind: SampleType, stride: int, span: range) -> IqFile:
    def fetch(start: int, stop: int) -> Samples:
        data = np.frombuffer(read_bytes(path, span.start + start * stride, (stop - start) * stride), np.uint8)
        return kind.decode(np.pad(data.reshape(-1, 3), ((0, 0), (1, 0))).tobytes(), 1)

    return IqFile(path, 1, len(span) // stride, fetch)


def open_wav(path: Path) -> IqFile:
    chunks, _ = _chunks(path, 12, until=b"data")
    form = read_bytes(path, chunks[b"fmt "].start, 26) if b"fmt " in chunks else b""
    if b"data" not in chunks or len(form) < 16:
        raise BadInput(f"{path} is cut short: its WAV header is not whole; copy it again")
    coding, channels, rate, _, stride, bits = struct.unpack("<HHIIHH", form[:16])
    coding = int.from_bytes(form[24:], "little") if coding == _EXTENSIBLE else coding
    if (coding, bits) not in _PARTS or channels not in (1, 2) or stride != channels * bits // 8:
        raise BadInput(
            f"{path} has {channels} channels of {bits} bits in coding {coding}; save it as stereo PCM"
        )
    span, size, warnings, damage = chunks[b"data"], path.stat().st_size, [], None
    unknown = len(span) == 0xFFFFFFFF
    if unknown and b"ds64" in chunks:
        length = int.from_bytes(read_bytes(path, chunks[b"ds64"].start + 8, 8), "little")
        span, unknown = range(span.start, span.start + min(length, 1 << 62)), False
    stated, present = len(span) // stride, (size - span.start) // stride
    if span.stop > size and not unknown:
        span = range(span.start, size)
        damage = f"{path.name} was cut short: its header states {stated} samples and it holds {present}"
    elif unknown or _chunks(path, span.stop + len(span) % 2)[1] - size not in (0, 1):
        span = range(span.start, span.start + present * stride)
        warnings.append(f"{path.name}'s header states {stated} samples; all {present} in the file were read")
    kind = SampleType.named(f"{'rc'[channels - 1]}{_PARTS[coding, bits]}")
    file = (
        _three_bytes_wide(path, kind, stride, span) if bits == 24 else open_binary(path, kind, 1, None, span)
    )
    if channels == 1:
        warnings.append(f"{path.name} is mono, so it was read as a real signal")
    return replace(
        file,
        sample_rate=float(rate) or None,
        rate_from="the WAV header",
        warnings=warnings,
        damage=damage or file.damage,
    )
