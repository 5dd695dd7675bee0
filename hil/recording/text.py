"""IQ samples in CSV or plain text, as instruments and spreadsheets save them."""

import csv
import re
import unicodedata
from pathlib import Path

import numpy as np

from hil.dsp.arrays import Reals, as_samples
from hil.errors import BadInput
from hil.files import read_text
from hil.recording.samples import IqFile

_FILE_LIMIT = 64 << 20
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")  # but not a spreadsheet's #N/A or #DIV/0!
_IN_PHASE = {"i", "re", "real", "inphase"}
_QUADRATURE = {"q", "im", "imag", "imaginary", "quadrature"}
_UNIT = re.compile(r"[\[(]?(-|.?V|volts?|FS|LSB|counts?|.?s|a\.u\.)?[\])]?", re.IGNORECASE)
_NOT_IQ = re.compile(r"\b(mag|magnitude|phase|angle|dbm?|freq|frequency)\b", re.IGNORECASE)

Row = tuple[int, list[str]]  # line number, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    else:
        cells = next(csv.reader([line[:4096]], delimiter=delimiter)) if '"' in line else line.split(delimiter)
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


def _unnamed(path: Path, titles: list[Row], rows: list[Row]) -> Reals:
    if titles and _NOT_IQ.search(header := ", ".join(titles[-1][1])) and not _numbers(titles[-1][1]):
        raise BadInput(f"{path} has the columns {header:.80}; export the samples as I and Q instead")
    typical = rows[len(rows) // 2][1]
    table = _table(path, rows, [k for k, cell in enumerate(typical) if _numbers([cell])], len(typical))
    # An index or a time column rises all the way, which no signal of any length does.
    signals = [column for column in table.T if len(column) < 16 or not np.all(np.diff(column) > 0)]
    if len(signals) != 2:
        raise BadInput(f"{path}: cannot tell which columns are the samples; head two of them I and Q")
    return np.transpose(signals)


def open_text(path: Path) -> IqFile:
    text = unicodedata.normalize("NFKC", read_text(path, _FILE_LIMIT)).replace("\N{MINUS SIGN}", "-")
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')}
    delimiter = _delimiter([line for line in lines.values() if not _COMMENT.match(line)])
    if delimiter is None:
        raise BadInput(f"{path} holds no rows of samples; it needs plain numbers for I and Q on each line")
    rows = [(n, _cells(line, delimiter)) for n, line in lines.items() if not _COMMENT.match(line)]
    width = len(rows[len(rows) // 2][1])
    first = next(
        k for k, (_, cells) in enumerate(rows) if _numbers(cells) >= 2 and _numbers(cells) * 2 >= width
    )
    warnings = []
    for k in reversed(range(first)):
        header = rows[k][1]
        if len(header) >= width and not _numbers(header) and (columns := _named_columns(header)):
            units = all(_UNIT.fullmatch(cell) for cell in rows[k + 1][1])
            values = _table(path, rows[k + 1 + units :], columns, len(header))
            break
    else:
        values = _unnamed(path, rows[:first], rows[first:])
        if first and _numbers(rows[first - 1][1]):
            warnings.append(f"{path.name} line {rows[first - 1][0]} was taken for a title, not a sample")
    samples = as_samples(values[:, 0] + 1j * values[:, 1])[None]
    return IqFile(path, 1, samples.shape[1], lambda start, stop: samples[:, start:stop], None, warnings)
