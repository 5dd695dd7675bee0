"""What the window shows, in forms that work without it."""

import csv
import io
import json
import shlex
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QBuffer

from hil.bench import Bench
from hil.errors import BadInput
from hil.files import write_bytes, write_text

from .plots import Plot
from .target import Target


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
        tables, words = target.bench.tables(), ["hil", "replay", str(target.recording.resolve())]
        names = (key.split(".") for key in sorted(target.bench.analysis_keys))
        stated = {f"{section}.{name}": tables[section][name] for section, name in names}
        stated = {key: value for key, value in stated.items() if value is not None}
    for key, value in stated.items():
        words += ["--set", f"{key}={json.dumps(value) if isinstance(value, list) else value}"]
    return shlex.join(words)


def export_plot(plot: Plot, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        csv.writer(text := io.StringIO()).writerows(plot.table())
        write_text(path, text.getvalue())
    elif path.suffix.lower() == ".png":
        plot.grab().save(image := QBuffer(), "PNG")
        write_bytes(path, image.data().data())
    else:
        raise BadInput(f"{path.name} is neither .png nor .csv; end the name with one of those")
