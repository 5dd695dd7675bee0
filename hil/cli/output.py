"""Printing a finished report. Results go to standard output, warnings to standard error."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from hil.errors import BadInput
from hil.experiments.figures import check_plot
from hil.files import check_writable
from hil.measure.limits import limit_in_words
from hil.measure.report import Report, summary
from hil.recording.readers import split_name
from hil.recording.sigmf import pair


def check_outputs(output: Path, plot: Path | None, force: bool, *inputs: Path) -> None:
    """Not even --force may replace what the command reads."""
    read = [split_name(name)[0] for name in inputs]
    if output.resolve() in {
        one.resolve() for path in read for one in (path, *pair(path), *filter(None, [plot]))
    }:
        raise BadInput(f"{output} is one of this command's other files; give the output another name")
    check_writable(output, force)
    check_plot(plot, force)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_rows(rows: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    text = "\n".join(f"{label:{width}}  {value}" for label, value in rows)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def show(report: Report, as_json: bool, rows: Callable[[Report], list[tuple[str, str]]] = summary) -> None:
    warn(report["warnings"])
    for missed in (one for one in report.get("limits") or () if not one["passed"]):
        print(f"failed: {limit_in_words(missed)}", file=sys.stderr)
    if as_json:
        print(json.dumps(report, indent=1, allow_nan=False), flush=True)
    else:
        print_rows(rows(report))
