"""A sweep's folder. The points' JSON files are the record; results.csv is made from them."""

import csv
import hashlib
import io
import json
import platform
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from hil import __version__
from hil.bench import Bench
from hil.errors import BadInput, Fault
from hil.experiments.batch.grid import Point
from hil.experiments.batch.measuring import Outcome, Stop
from hil.files import check_writable, read_json, spreadsheet_cell, write_text
from hil.measure.report import new_report

FORMAT_VERSION = 1
Result: TypeAlias = dict[str, Any]
_FILE_LIMIT = 16 << 20
_INTERVALS = [f"{rate}_ci95_{end}" for rate in ("ser", "ber") for end in ("low", "high")]
_REPORT_COLUMNS = [
    *(key for key in new_report() if key != "bench"),
    "output_dbm",
    "monitor_power_dbfs",
    "recorded_source",
]


def _digests(points: list[Point]) -> dict[str, str]:
    """Of the models and recordings that the results rest on. A recording's metadata holds its checksum."""
    paths = {
        path
        for point in points
        for path in (point.bench.files().values() if not point.recording else [point.recording.resolve()])
    }
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(paths)}


class Store:
    def __init__(self, folder: Path, points: list[Point], stop: Stop, record: bool) -> None:
        """Refuses a folder that holds anything but this same sweep. It writes nothing until `begin`."""
        self.folder, self._points = folder, points
        self._keys = list(points[0].values)
        self._plan = {
            "format": "hil-sweep",
            "version": FORMAT_VERSION,
            "bench": points[0].bench.tables(),
            "points": [point.values for point in points],
            "stop": asdict(stop),
            "record": record,
            "files": _digests(points),
        }
        libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
        self._versions = {"hil-sdr": __version__, "python": platform.python_version(), **libraries}
        self.begun = False
        self.results: dict[int, Result] = {}
        if (folder / "sweep.json").is_file():
            self._resume()
        elif not folder.is_dir():
            if folder.exists():
                raise BadInput(f"{folder} is a file; give a folder for the sweep")
            check_writable(folder, force=False)
        elif any(not one.name.startswith(".") for one in folder.iterdir()):
            raise BadInput(f"{folder} holds other files; give a new or empty folder")

    def _path(self, index: int) -> Path:
        return self.folder / "points" / f"{index:04}.json"

    def _refuse(self, what: str) -> BadInput:
        return BadInput(
            f"{self.folder} holds a sweep made with {what}; give another folder, or the same settings"
        )

    def _check_bench(self, stored: Any, bench: Bench) -> None:
        """Through Bench, so that a setting added since takes its default."""
        if differences := Bench.from_tables(stored if isinstance(stored, dict) else {}).differences(bench):
            raise self._refuse(f"another {min(differences)}")

    def _resume(self) -> None:
        stored = read_json(self.folder / "sweep.json", _FILE_LIMIT)
        names = {
            "format": "another program",
            "version": "a later version",
            "points": "other --vary values",
            "stop": "other --errors or --max-symbols",
            "record": "another choice of --record",
        }
        for key, words in names.items():
            if stored.get(key) != self._plan[key]:
                raise self._refuse(words)
        self._check_bench(stored.get("bench"), self._points[0].bench)
        if stored.get("files") != self._plan["files"]:
            raise self._refuse("a model or recording that has changed since")
        for point in (point for point in self._points if self._path(point.index).is_file()):
            try:
                result = read_json(self._path(point.index), _FILE_LIMIT)
            except BadInput:
                continue  # a power cut can leave one empty; it is measured again
            if result.get("status") == "done" and result.get("values") == point.values:
                self._check_bench(result.get("bench"), point.bench)
                self.results[point.index] = result

    def begin(self) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            write_text(self.folder / "sweep.json", json.dumps(self._plan, indent=1) + "\n")
            for name in ("points", "plots", *["recordings"] * bool(self._plan["record"])):
                (self.folder / name).mkdir(exist_ok=True)
        except OSError as error:
            raise Fault(f"cannot write in {self.folder}: {error.strerror}; check the disk") from None
        self.write_table()
        self.begun = True

    def recording(self, point: Point) -> Path:
        return self.folder / "recordings" / f"{point.index:04}"

    def add(self, point: Point, outcome: Outcome, recorded_with: Point | None) -> Result:
        bench, report = point.bench, outcome["report"]
        live = report and report["source"] in ("hardware", "emulated")
        result = {
            "index": point.index,
            "values": point.values,
            "status": "failed" if outcome["error"] else "done",
            "error": outcome["error"],
            "versions": self._versions,
            "seed": {"link": bench.link.seed, "twin": bench.twin.seed},
            "time": datetime.now(UTC).isoformat(timespec="seconds") if live else None,
            "recording": recorded_with and f"recordings/{self.recording(recorded_with).name}.sigmf-meta",
            "bench": bench.tables(),
            "report": report,
            "spectrum": outcome["spectrum"],
        }
        write_text(self._path(point.index), (text := json.dumps(result)) + "\n")
        self.results[point.index] = result = json.loads(text)  # as a resumed sweep would have it
        # A spreadsheet may be holding the table open. Nothing is lost: it is made afresh at the end.
        with (
            suppress(OSError),
            (self.folder / "results.csv").open("a", encoding="utf-8", newline="") as table,
        ):
            csv.writer(table).writerow(self._row(result))
        return result

    def _row(self, result: Result) -> list[Any]:
        report = result["report"] or {}
        ends = [end for key in ("ser_ci95", "ber_ci95") for end in report.get(key) or (None, None)]
        values = [
            *result["values"].values(),
            result["status"],
            result["error"],
            *map(report.get, _REPORT_COLUMNS),
            *ends,
        ]
        return [*map(spreadsheet_cell, values), result["index"]]

    def ordered(self) -> list[Result]:
        return [self.results[index] for index in sorted(self.results)]

    def write_table(self) -> None:
        head = [*self._keys, "status", "error", *_REPORT_COLUMNS, *_INTERVALS, "index"]
        csv.writer(text := io.StringIO()).writerows([head, *map(self._row, self.ordered())])
        write_text(self.folder / "results.csv", text.getvalue())
