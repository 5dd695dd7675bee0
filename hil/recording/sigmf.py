"""Reading SigMF pairs, ours and other people's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil.errors import BadInput
from hil.files import read_json
from hil.recording.samples import IqFile, SampleType, open_binary

META, DATA = ".sigmf-meta", ".sigmf-data"
_META_LIMIT = 16 << 20


def pair(name: Path) -> tuple[Path, Path]:
    """The metadata and data files of a recording named by either, or by their common stem."""
    stem = name.name.removesuffix(META).removesuffix(DATA)
    return name.parent / (stem + META), name.parent / (stem + DATA)


@dataclass(frozen=True)
class Sigmf:
    path: Path
    samples: IqFile
    info: dict[str, Any]  # the `global` object
    captures: list[dict[str, Any]]


def open_sigmf(name: Path) -> Sigmf:
    meta_path, data_path = pair(name)
    if not meta_path.is_file():
        raise BadInput(f"there is no recording {meta_path}; check the path")
    meta = read_json(meta_path, _META_LIMIT)
    info, captures = meta.get("global"), meta.get("captures", [])
    if not (isinstance(info, dict) and isinstance(captures, list) and all(type(c) is dict for c in captures)):
        raise BadInput(f"{meta_path} lacks SigMF's `global` object or `captures` list; is it the right file?")
    datatype, channels = info.get("core:datatype"), info.get("core:num_channels", 1)
    rate = info.get("core:sample_rate")
    try:
        kind = SampleType.named(str(datatype))
    except ValueError:
        raise BadInput(f"{meta_path}: core:datatype {datatype!r} is no SigMF type, such as cf32_le") from None
    if type(channels) is not int or not 1 <= channels <= 64:
        raise BadInput(f"{meta_path}: core:num_channels must be from 1 to 64, got {channels!r}")
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < 1e13):
        raise BadInput(f"{meta_path}: core:sample_rate must be a positive number, got {rate!r}")
    if info.get("core:trailing_bytes") or any(capture.get("core:header_bytes") for capture in captures):
        raise BadInput(f"{meta_path} describes a data file with headers in it; save it as plain samples")
    return Sigmf(meta_path, open_binary(data_path, kind, channels, rate and float(rate)), info, captures)
