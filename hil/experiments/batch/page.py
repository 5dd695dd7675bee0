"""A sweep's report: one HTML file that needs nothing else."""

import base64
import json
from collections.abc import Iterable
from html import escape
from pathlib import Path

from hil.experiments.batch.grid import shown
from hil.experiments.batch.plots import MOST_CURVES, Plots
from hil.experiments.batch.store import Result
from hil.files import write_bytes, write_text
from hil.measure.report import rate_in_words, source_in_words
from hil.measure.spectrum import plan_in_words

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 80em; padding: 0 1em; color: #222 }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(30em, 100%), 1fr)); gap: 1em }
img { width: 100% } div.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: 14px }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #ddd }
td { font-variant-numeric: tabular-nums; white-space: nowrap } td:last-child { white-space: normal }
th:last-child, td:last-child { text-align: left } tr.bad { background: #fdeee3 } pre { white-space: pre-wrap }
"""
_FIGURES = {
    "EVM, %": "evm_percent",
    "ACLR lower, dBc": "aclr_lower_dbc",
    "ACLR upper, dBc": "aclr_upper_dbc",
    "Output, dBm": "output_dbm",
}


def problem(result: Result) -> str | None:
    """Why a point failed, or which limits it missed."""
    missed = [one["name"] for one in (result["report"] or {}).get("limits") or () if not one["passed"]]
    return (
        f"failed: {result['error']}"
        if result["error"]
        else f"outside {', '.join(missed)}"
        if missed
        else None
    )


def _tags(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _row(result: Result, notes: list[str]) -> str:
    report = result["report"] or {}
    marks = [f"[{notes.index(warning) + 1}]" for warning in report.get("warnings", ())]
    cells = [
        *map(shown, result["values"].values()),
        rate_in_words(report.get("ser"), report.get("ser_ci95")),
        *(str(report.get(key, "")) for key in ("symbols", "frames_lost")),
        *("" if report.get(key) is None else f"{report[key]:.2f}" for key in _FIGURES.values()),
        " ".join([problem(result) or ("passed" if report.get("passed") else ""), *marks]),
    ]
    return f"<tr{' class=bad' * bool(problem(result))}>{_tags('td', cells)}</tr>"


def write_report(folder: Path, results: list[Result]) -> None:
    reports = [one["report"] for one in results if one["report"]]
    source = ", ".join(dict.fromkeys(map(source_in_words, reports))) or "nothing was measured"
    plots, images = Plots(results, source), []
    for name, kind, content in plots.render():
        write_bytes(folder / "plots" / f"{name}.{kind}", content)
        if kind == "svg":
            images.append(
                f'<img alt="{name}" src="data:image/svg+xml;base64,{base64.b64encode(content).decode()}">'
            )
    notes = list(dict.fromkeys(warning for report in reports for warning in report["warnings"]))
    plans = dict.fromkeys(plan_in_words(report["band_plan"]) for report in reports if report["band_plan"])
    first, bad = results[0], sum(bool(problem(one)) for one in results)
    bench = first["bench"]
    fixed = {
        key: bench[key.split(".")[0]][key.split(".")[1]]
        for key in (
            "scheme.name",
            "scheme.order",
            "scheme.receiver",
            "drive.ibo_db",
            "twin.pa",
            "twin.snr_db",
        )
        if (key.startswith(("scheme", "drive")) or bench["radio"]["driver"] == "twin")
        and len({shown(one["bench"][key.split(".")[0]][key.split(".")[1]]) for one in results}) == 1
    }
    facts = [
        f"Source: {source}. {len(results)} points; {bad or 'none'} failed or outside a limit.",
        "Fixed: "
        + (", ".join(f"{key}={shown(value)}" for key, value in fixed.items()) or "see the bench below"),
        *(f"ACLR: {plan}." for plan in list(plans)[:4]),
        *[f"Only the first {MOST_CURVES} of {len(plots.curves)} curves are drawn."]
        * (len(plots.curves) > MOST_CURVES),
    ]
    head = _tags("th", [*first["values"], "SER", "Symbols", "Lost frames", *_FIGURES, "Notes"])
    title = escape(f"Sweep {folder.resolve().name}")
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style><h1>{title}</h1>',
        f"<p>{'<br>'.join(map(escape, facts))}</p><div class=plots>{''.join(images)}</div>",
        f"<h2>Points</h2><div class=table><table><tr>{head}</tr>",
        *(_row(one, notes) for one in results),
        "</table></div>",
        f"<h2>Warnings</h2><ol>{_tags('li', notes)}</ol>" * bool(notes),
        "<details><summary>The first point's bench</summary>",
        _tags("pre", [json.dumps(bench, indent=2)]) + "</details>",
        _tags("p", [", ".join(f"{name} {number}" for name, number in first["versions"].items())])
        + "</html>\n",
    ]
    write_text(folder / "report.html", "\n".join(parts))
