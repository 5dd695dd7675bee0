"""Opens any file of samples. Its content decides what it is; its name is only a hint."""

import re
from dataclasses import replace
from pathlib import Path

from hil.errors import BadInput
from hil.recording.arrays import open_mat, open_npy
from hil.recording.samples import IqFile, SampleType, open_binary, read_bytes
from hil.recording.sigmf import META, open_archive, open_sigmf, pair
from hil.recording.text import open_text
from hil.recording.wav import open_wav
from hil.units import parse_hertz

_ALIASES = {
    **dict.fromkeys(("fc32", "cfile"), "cf32"),
    **dict.fromkeys(("cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
    **dict.fromkeys(("tsv", "txt", "text"), "csv"),
}
_WITH_HEADERS = ("wav", "npy", "mat", "sigmf")
_PACKED = (b"\x1f\x8b\x08", b"\xfd7zXZ", b"PK\x03\x04", b"BZh9")
_GQRX = re.compile(r"gqrx_\d+_\d+_\d+_([1-9]\d+)_fc")
_RATE_IN_NAME = re.compile(r"(?<![\d.,])(?<!\d[_p-])(\d+(?:\.\d+)?[kMG]sps)", re.IGNORECASE)
_FORMATS = "cf32, cs16, cs8, cu8, csv or a SigMF type"


def split_name(name: Path) -> tuple[Path, str | None, int | None]:
    """FILE[:VARIABLE][:CHANNEL], unless a file has that very name."""
    match = re.fullmatch(r"(.+?)(?::([A-Za-z]\w*))?(?::([0-9]{1,4}))?", name.name)
    if not match or name.exists():
        return name, None, None
    return name.with_name(match[1]), match[2], int(match[3]) if match[3] else None


def _by_content(path: Path) -> str | None:
    head = read_bytes(path, 0, 512)
    signs = {
        "wav": head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE",
        "npy": head.startswith(b"\x93NUMPY"),
        "mat": head.startswith(b"MATLAB "),
        "sigmf": head[257:262] == b"ustar",
    }
    if not head:
        raise BadInput(f"{path} is empty; record or copy it again")
    if head.startswith(_PACKED):
        raise BadInput(f"{path} is compressed, or a workbook; unpack it, or save it as CSV")
    return next((kind for kind, found in signs.items() if found), None)


def _sample_type(name: str) -> SampleType | None:
    try:
        return SampleType.named(name)
    except ValueError:
        return None


def _headerless(path: Path, form: str | None) -> IqFile:
    gqrx, suffix = _GQRX.match(path.name), path.suffix[1:].lower()
    form = form or ("cf32" if gqrx and suffix == "raw" else _ALIASES.get(suffix, suffix))
    if form == "csv":
        return open_text(path)
    if form in _WITH_HEADERS:
        raise BadInput(f"{path} has no {form} header; copy it again, or if it is raw give --format")
    if (kind := _sample_type(form)) is None:
        raise BadInput(f"the format of {path} is unknown; give --format {_FORMATS}")
    hint = gqrx or _RATE_IN_NAME.search(path.name)
    file = open_binary(path, kind, 1, (parse_hertz(hint[1]) or None) if hint else None)
    return replace(file, rate_from="the file's name")


def _open(path: Path, variable: str | None, form: str | None) -> IqFile:
    meta = pair(path)[0]
    if path.name.endswith(META) or (meta.is_file() and (path in pair(path) or not path.is_file())):
        return open_sigmf(path).verified()
    if not path.is_file():
        raise BadInput(f"there is no file {path}; check the path")
    kind = _by_content(path)
    if kind == "mat" or (not (kind or form) and path.suffix.lower() == ".mat"):  # version 4 has no signature
        return open_mat(path, variable)
    if variable:
        raise BadInput(f"{path} is no MATLAB file, so it has no variable {variable}; leave that out")
    if kind:
        return (
            open_archive(path).verified()
            if kind == "sigmf"
            else (open_wav if kind == "wav" else open_npy)(path)
        )
    if path in pair(path) and not form:
        raise BadInput(f"the metadata is missing: there is no {meta}; bring it, or give --format and --rate")
    return _headerless(path, form)


def open_samples(name: Path, form: str | None = None, accept_damage: bool = False) -> IqFile:
    """`form` is for a file that does not say what it holds."""
    form = form and _ALIASES.get(form.lower(), form.lower())
    if form and form not in ("csv", *_WITH_HEADERS) and not _sample_type(form):
        raise BadInput(f"--format must be {_FORMATS}, got {form!r:.40}")
    path, variable, channel = split_name(name)
    file = _open(path, variable, form)
    if not file.count:
        raise BadInput(f"{file.path} holds no samples; record it again")
    if file.damage and not accept_damage:
        raise BadInput(f"{file.damage}; copy it again, or add --accept-damage to use what is there")
    file = replace(file, warnings=[*filter(None, [file.damage]), *file.warnings])
    return file if channel is None else file.channel(channel)
