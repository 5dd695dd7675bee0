"""IQ samples in CSV or plain text, as instruments and spreadsheets save them."""

import csv
import re
import tempfile
import unicodedata
import weakref
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from hil.dsp.arrays import Reals, Samples
from hil.errors import BadInput, Fault
from hil.files import encoding_of
from hil.recording.samples import IqFile, never_falls, read_bytes

_FILE_LIMIT = 4 << 30
_LONGEST_LINE = 4096
_PIECE_LINES = 20_000
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")  # but not a spreadsheet's #N/A or #DIV/0!
_IN_PHASE = {"i", "re", "real", "inphase"}
_QUADRATURE = {"q", "im", "imag", "imaginary", "quadrature"}
_UNIT = re.compile(r"[\[(]?(-|.?V|volts?|FS|LSB|counts?|.?s|a\.u\.)?[\])]?", re.IGNORECASE)
_NOT_IQ = re.compile(
    r"(?<![a-z])(mag|magnitude|amplitude|power|phase|angle|dbm?|freq|frequency)(?![a-z])", re.IGNORECASE
)
_LOPSIDED = 300  # one value, or one of I and Q, this many times the rest

Row = tuple[int, list[str]]  # line number, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    else:
        cells = next(csv.reader([line], delimiter=delimiter)) if '"' in line else line.split(delimiter)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _delimiter(lines: list[str]) -> str | None:
    """The comma goes last, because with any other delimiter it is a decimal mark."""
    middle = lines[len(lines) // 2 :][:50]
    for delimiter in ("\t", ";", "|", " ", ","):
        rows = [_cells(line, delimiter) for line in middle]
        if delimiter == " " and any(cell[-1:] == "," or cell[:1] == "," for row in rows for cell in row):
            continue
        if rows and 2 * sum(_numbers(row) >= 2 for row in rows) >= len(rows):
            return delimiter
    return None


def _named_columns(header: list[str]) -> list[int] | None:
    words = [set(re.findall("[a-z]+", cell.lower().replace("in-phase", "inphase"))) for cell in header]
    found = [[k for k, cell in enumerate(words) if cell & names] for names in (_IN_PHASE, _QUADRATURE)]
    return [found[0][0], found[1][0]] if all(len(f) == 1 for f in found) and found[0] != found[1] else None


def _table(path: Path, rows: list[Row], columns: list[int], width: int) -> Reals:
    """[rows, columns]. Other columns may hold anything, but no row may be wider than the rest."""
    table = np.empty((len(rows), len(columns)))
    for k, (number, cells) in enumerate(rows):
        try:
            table[k] = values = [float(cells[column].replace(",", ".")) for column in columns]
        except (ValueError, IndexError):
            values = [np.nan]
        if len(cells) > width or not all(abs(value) < 1e12 for value in values):
            shown = " ".join(cells)[:60]
            raise BadInput(f"{path} line {number}: {shown!r} is not a finite I and Q; mend or delete it")
    return table


def _unnamed(path: Path, titles: list[Row], rows: list[Row]) -> list[int]:
    typical, header = rows[len(rows) // 2][1], titles[-1][1] if titles else []
    if len(header) == len(typical) and _NOT_IQ.search(named := ", ".join(header)) and not _numbers(header):
        raise BadInput(f"{path} has the columns {named:.80}; export the samples as I and Q instead")
    numeric = [k for k, cell in enumerate(typical) if _numbers([cell])]
    table = _table(path, rows, numeric, len(typical))
    signals = [k for k, column in enumerate(table.T) if not never_falls(column)]
    sizes = np.abs(table[:, signals])
    largest = sizes[1:].max(axis=0, initial=0)
    if len(signals) == 2 and len(rows) >= 16 and sizes[0].max() > _LOPSIDED * largest.max() > 0:
        raise BadInput(
            f"{path} line {rows[0][0]} is too large to be a sample; delete it, or put I,Q under it"
        )
    # One column with decimal commas would otherwise pass for two.
    halves = bool(len(signals) == 2 and largest[1] > 0 and largest.max() > _LOPSIDED * largest.min())
    if len(signals) != 2 or halves:
        raise BadInput(f"{path}: cannot tell which columns are the samples; head two of them I and Q")
    return [numeric[k] for k in signals]


def _layout(path: Path, rows: list[Row], warnings: list[str]) -> tuple[int, list[int], int]:
    """From a file's first rows: the first that is a sample, the columns of I and Q, and a row's width."""
    width = len(rows[len(rows) // 2][1])
    first = next(
        k for k, (_, cells) in enumerate(rows) if _numbers(cells) >= 2 and _numbers(cells) * 2 >= width
    )
    for k in reversed(range(first)):
        header = rows[k][1]
        if len(header) >= width and not _numbers(header) and (columns := _named_columns(header)):
            units = all(_UNIT.fullmatch(cell) for cell in rows[k + 1][1])
            return k + 1 + units, columns, len(header)
    if first and _numbers(rows[first - 1][1]):
        warnings.append(f"{path.name} line {rows[first - 1][0]} was taken for a title, not a sample")
    return first, _unnamed(path, rows[:first], rows[first:]), len(rows[(first + len(rows)) // 2][1])


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered, without blanks and most comments. Only titles suffer from a wrong code page."""
    with path.open(encoding=encoding_of(read_bytes(path, 0, 4)), errors="replace") as file:
        comment, started = None, False
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise BadInput(
                    f"{path} line {number} is over {_LONGEST_LINE} characters; put one sample on a line"
                )
            if not line.isascii():
                line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-")
            if _COMMENT.match(line):
                comment = number, line
            elif line.strip(' \t,;"\n\x1a'):
                if comment and not started and not re.search(r"\d", comment[1]):
                    yield comment  # NumPy writes its header as one
                started = True
                yield number, line.rstrip("\n\x1a")


def open_text(path: Path) -> IqFile:
    """Converted a piece at a time into a temporary file."""
    if path.stat().st_size > _FILE_LIMIT:
        raise BadInput(
            f"{path} is over the {_FILE_LIMIT >> 30} GiB limit for text; save it in a binary format"
        )
    lines, warnings = _lines(path), list[str]()
    head = list(islice(lines, _PIECE_LINES))
    delimiter = _delimiter([line for _, line in head])
    if delimiter is None:
        raise BadInput(f"{path} holds no rows of samples; it needs plain numbers for I and Q on each line")
    rows = [(number, _cells(line, delimiter)) for number, line in head]
    if _COMMENT.match(head[0][1]):
        rows[0] = head[0][0], re.findall(r"[^\s,;|#%]+", head[0][1])
    first, columns, width = _layout(path, rows, warnings)
    spool, rows = tempfile.SpooledTemporaryFile(1 << 24), rows[first:]  # noqa: SIM115

    def fetch(start: int, stop: int) -> Samples:
        spool.seek(8 * start)
        return np.frombuffer(spool.read(8 * (stop - start)), np.complex64)[None]

    weakref.finalize(fetch, spool.close)
    try:
        while rows:
            spool.write(_table(path, rows, columns, width).astype(np.float32).tobytes())
            rows = [(number, _cells(line, delimiter)) for number, line in islice(lines, _PIECE_LINES)]
    except OSError as error:
        raise Fault(f"cannot convert {path}: {error.strerror}; check the disk for temporary files") from None
    return IqFile(path, 1, spool.tell() // 8, fetch, None, warnings)
