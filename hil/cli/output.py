"""Printing a finished report. Results go to standard output, warnings to standard error."""

import json
import sys

from hil.measure.report import Report, summary


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_rows(rows: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    text = "\n".join(f"{label:{width}}  {value}" for label, value in rows)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def show(report: Report, as_json: bool) -> None:
    warn(report["warnings"])
    if as_json:
        print(json.dumps(report, indent=1, allow_nan=False), flush=True)
    else:
        print_rows(summary(report))
