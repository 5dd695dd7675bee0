"""Reading text as people's editors save it, and writing without losing what was there."""

import codecs
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from hil.errors import BadInput, Fault

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """From a file's first bytes."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text with plain line ends, whatever its byte-order mark or encoding."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_bytes
            data = b"" if too_large else file.read(limit_bytes + 1)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}; check the path") from None
    if too_large or len(data) > limit_bytes:
        raise BadInput(
            f"{path} is over the {limit_bytes >> 20} MiB limit for its kind; is it the right file?"
        )
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # A legacy code page. Keys and numbers are ASCII in all of them; only comments can differ.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_json(path: Path, limit_bytes: int) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, limit_bytes))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid JSON ({error}); restore it or make it again") from None
    if not isinstance(content, dict):
        raise BadInput(f"{path} does not hold a JSON object; is it the right file?")
    return content


def spreadsheet_cell(value: Any) -> Any:
    """A spreadsheet must not take text for a formula."""
    text = json.dumps(value) if isinstance(value, list | tuple | dict | bool) else value
    return f"'{text}" if isinstance(text, str) and text[:1] in tuple("=+-@\t\r") else text


def check_writable(
    path: Path, force: bool, remedy: str = "choose another name, or add --force to replace it"
) -> None:
    """Refuse, before any work is done, an output that is taken or has no folder."""
    if path.is_dir():
        raise BadInput(f"{path} is a folder; give a file name")
    if path.exists() and not force:
        raise BadInput(f"{path} exists; {remedy}")
    if not path.parent.is_dir():
        raise BadInput(f"the folder {path.parent} does not exist; create it first")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise BadInput(f"cannot write in {path.parent}: {error.strerror}; choose another folder") from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old content or the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise Fault(f"cannot write {path}: {error.strerror}; check the disk") from None
