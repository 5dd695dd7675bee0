"""Reading SigMF pairs and archives, ours and other people's."""

import hashlib
import json
import tarfile
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from hil.errors import BadInput
from hil.files import read_json
from hil.recording.samples import IqFile, SampleType, open_binary, read_bytes

META, DATA = ".sigmf-meta", ".sigmf-data"
_META_LIMIT = 16 << 20
_MOST_MEMBERS = 1000
_PIECE_BYTES = 1 << 22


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
    span: range  # of the dataset in its file

    def matches_checksum(self) -> bool:
        digest = hashlib.sha512()
        for start in self.span[::_PIECE_BYTES]:
            digest.update(read_bytes(self.samples.path, start, min(_PIECE_BYTES, self.span.stop - start)))
        return digest.hexdigest() == str(self.info.get("core:sha512")).lower()

    def verified(self) -> IqFile:
        """The samples, marked as damaged if there is a checksum and it fails."""
        if self.samples.damage or not self.info.get("core:sha512") or self.matches_checksum():
            return self.samples
        damage = f"{self.samples.path.name} fails its checksum: it was cut short or changed"
        return replace(self.samples, damage=damage)


def _quirks(path: Path, info: dict[str, Any], captures: list[dict[str, Any]]) -> list[str]:
    version = str(info.get("core:version", "unstated"))
    old = not version.startswith("1.") or any("core:sample_start" not in capture for capture in captures)
    bits = info.get("sdrangel:rx_bits")
    retuned = len({str(capture["core:frequency"]) for capture in captures if "core:frequency" in capture}) > 1
    quirks = {
        f"{path.name} has old or incomplete metadata (version {version:.20}); it was read as SigMF 1": old,
        f"{path.name} holds 24-bit values in 32 bits, so its levels read 48.2 dB under the recorder's": (
            bits == 24 and str(info["core:datatype"]).startswith("ci32")
        ),
        f"{path.name} was retuned while recording; its figures mix the frequencies": retuned,
    }
    return [text for text, applies in quirks.items() if applies]


def _padding(path: Path, info: dict[str, Any], captures: list[dict[str, Any]]) -> tuple[int, int]:
    """Bytes before and after the samples."""
    first, *later = [capture.get("core:header_bytes", 0) for capture in captures] or [0]
    trailing = info.get("core:trailing_bytes", 0)
    if any(later) or not all(type(count) is int and count >= 0 for count in (first, trailing)):
        raise BadInput(f"{path} describes headers among its samples; save it as plain samples")
    return first, trailing


def _describe(path: Path, meta: Any, data_path: Path, span: range | None) -> Sigmf:
    info, captures = (meta.get("global"), meta.get("captures", [])) if isinstance(meta, dict) else (None, [])
    if not (isinstance(info, dict) and isinstance(captures, list) and all(type(c) is dict for c in captures)):
        raise BadInput(f"{path} lacks SigMF's `global` object or `captures` list; is it the right file?")
    datatype, channels = info.get("core:datatype"), info.get("core:num_channels", 1)
    rate = info.get("core:sample_rate")
    try:
        kind = SampleType.named(str(datatype))
    except ValueError:
        raise BadInput(f"{path}: core:datatype {datatype!r:.40} is no SigMF type, such as cf32_le") from None
    if type(channels) is not int or not 1 <= channels <= 64:
        raise BadInput(f"{path}: core:num_channels must be from 1 to 64, got {channels!r:.40}")
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < 1e13):
        raise BadInput(f"{path}: core:sample_rate must be a positive number, got {rate!r:.40}")
    if span is None:
        if "core:dataset" in info and not data_path.exists():  # always beside the metadata
            data_path = path.parent / Path(str(info["core:dataset"])[:200].replace("\0", "")).name
        if not data_path.is_file():
            raise BadInput(
                f"the samples are missing: there is no {data_path}; keep a recording's files together"
            )
        span = range(data_path.stat().st_size)
    header, trailing = _padding(path, info, captures)
    inner = range(span.start + header, span.stop - trailing)
    samples = open_binary(data_path, kind, channels, rate and float(rate), inner)
    samples.warnings.extend(_quirks(path, info, captures))
    return Sigmf(path, replace(samples, rate_from="the SigMF metadata"), info, captures, span)


def open_sigmf(name: Path) -> Sigmf:
    meta_path, data_path = pair(name)
    if not meta_path.is_file():
        raise BadInput(f"there is no recording {meta_path}; check the path")
    return _describe(meta_path, read_json(meta_path, _META_LIMIT), data_path, None)


def open_archive(path: Path) -> Sigmf:
    """The samples are read in place; nothing is unpacked."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = [one for one in islice(archive, _MOST_MEMBERS) if one.isreg() and not one.issparse()]
        # macOS adds a ._ file beside each.
        members = [one for one in members if not Path(one.name).name.startswith("._")]
        metas, datas = ([one for one in members if one.name.endswith(end)] for end in (META, DATA))
        if len(metas) != 1 or len(datas) != 1:
            raise BadInput(
                f"{path} holds {len(metas)} metadata and {len(datas)} data files; "
                "unpack it and name one recording"
            )
        if metas[0].size > _META_LIMIT:
            raise BadInput(
                f"{path} has metadata over the {_META_LIMIT >> 20} MiB limit; is it the right file?"
            )
        meta = json.loads(read_bytes(path, metas[0].offset_data, metas[0].size))
    except (tarfile.TarError, ValueError, RecursionError) as error:
        raise BadInput(f"{path} is cut short or is no SigMF archive ({error}); copy it again") from None
    return _describe(path, meta, path, range(datas[0].offset_data, datas[0].offset_data + datas[0].size))
