"""What the window shows, in forms that work without it."""

import csv
import io
import json
import shlex
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QBuffer
from PyQt5.QtGui import QColor, QPainter, QPixmap

from hil.bench import Bench
from hil.errors import BadInput
from hil.files import spreadsheet_cell, write_bytes, write_text

from . import theme
from .plots.base import Plot
from .target import Target

_CAPTION_PX = 22


def _stated(bench: Bench) -> dict[str, Any]:
    """The settings that are not at their defaults, with files named so that any folder finds them."""
    plain, tables = Bench.from_tables({"scheme": {"name": bench.scheme.name}}), bench.tables()
    keys = {"scheme.name", "drive.ibo_db", *plain.differences(bench)}
    if any(key.startswith("scheme.") for key in keys - {"scheme.name"}):  # one can move another's default
        keys |= {f"scheme.{name}" for name in tables["scheme"]}
    stated = {
        f"{section}.{name}": value for section, table in tables.items() for name, value in table.items()
    }
    stated.update({key: str(path.resolve()) for key, path in bench.files().items()})
    return {key: value for key, value in stated.items() if key in keys and value is not None}


def save_bench(path: Path, bench: Bench) -> None:
    sections: dict[str, list[str]] = {}
    for key, value in _stated(bench).items():
        section, name = key.split(".")
        sections.setdefault(section, [f"[{section}]"]).append(
            f"{name} = {json.dumps(value, ensure_ascii=False)}"
        )
    write_text(path, "\n\n".join(map("\n".join, sections.values())) + "\n")


def command_line(target: Target) -> str:
    """It never has --transmit: that is for the operator to add."""
    stated, words = _stated(target.bench), ["hil", "run"]
    if target.recording is not None:
        words = ["hil", "replay", str(target.recording.resolve())]
        stated = {key: "none" if value is None else value for key, value in target.changes.items()}
    for key, value in stated.items():
        words += ["--set", f"{key}={json.dumps(value) if isinstance(value, list) else value}"]
    return shlex.join(words)


class Picture:
    """A plot at one moment, captioned with where its samples came from."""

    def __init__(self, plot: Plot) -> None:
        self._table, drawn = plot.table(), plot.grab()
        scale = drawn.devicePixelRatio()
        self._image = QPixmap(drawn.width(), drawn.height() + round(_CAPTION_PX * scale))
        self._image.setDevicePixelRatio(scale)
        self._image.fill(QColor(theme.BACKGROUND))
        with QPainter(self._image) as painter:
            painter.setPen(QColor(theme.TEXT))
            painter.drawText(8, _CAPTION_PX - 6, plot.caption)
            painter.drawPixmap(0, _CAPTION_PX, drawn)

    def save(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            csv.writer(text := io.StringIO()).writerows(map(spreadsheet_cell, row) for row in self._table)
            write_bytes(path, text.getvalue().encode("utf-8-sig"))  # a spreadsheet needs the mark to read "°"
        elif path.suffix.lower() == ".png":
            self._image.save(image := QBuffer(), "PNG")
            write_bytes(path, image.data().data())
        else:
            raise BadInput(f"{path.name} is neither .png nor .csv; end the name with one of those")
