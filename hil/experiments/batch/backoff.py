"""The hardest drive that still meets an error rate and a leakage limit, approached from the safe side."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.shared import steady_gains
from hil.bench import Bench
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.experiments.batch.grid import Point
from hil.experiments.batch.measuring import LiveBench, Outcome, Stop, measure_offline
from hil.experiments.batch.sweep import Arm, needs_radio
from hil.experiments.batch.workers import Workers
from hil.measure.report import Report
from hil.units import amplitude, db

EFFICIENCY_MODEL = "ideal class B, from the measured envelope; no DC power was measured"
_COARSE_DB, _FINE_DB = 1.0, 0.25
_ERRORS = 100  # that a drive just at the limit would make
_SCREENING_SYMBOLS, _LEAST_SYMBOLS = 100_000, 50_000
_TWIN_SPAN_DB, _RADIO_END_DB = (16.0, -10.0), 0.0
Attempted = Callable[[float, float, Outcome], None]  # the share of the span covered, and the back-off


@dataclass(frozen=True)
class Goal:
    max_ser: float
    max_aclr_dbc: float | None = None
    start_db: float | None = None
    end_db: float | None = None

    def __post_init__(self) -> None:
        if not 1e-9 <= self.max_ser < 1:
            raise BadInput(f"--max-ser must be from 1e-9 to under 1, got {self.max_ser}")
        if self.max_aclr_dbc is not None and not -150 <= self.max_aclr_dbc < 0:
            raise BadInput(f"--max-aclr must be negative, such as -30 dBc, got {self.max_aclr_dbc}")

    def span_db(self, bench: Bench, live: bool) -> tuple[float, float]:
        start, end = (bench.drive.ibo_db, _RADIO_END_DB) if live else _TWIN_SPAN_DB
        start, end = (
            start if self.start_db is None else self.start_db,
            end if self.end_db is None else self.end_db,
        )
        if start is None or (live and bench.amplifier.input_saturation_dbm is None):
            raise BadInput(
                "the search needs a safe drive.ibo_db, and amplifier.input_saturation_dbm or .model; set them"
            )
        if not -20 <= end < start <= 60:
            raise BadInput(
                f"the back-off must fall, within 60 to -20 dB; got --from {start:g} and --to {end:g}"
            )
        return start, end

    def missed(self, outcome: Outcome, sure: bool) -> str | None:
        """Why it fails. If `sure`, the SER must be shown to pass; otherwise, just not shown to fail."""
        report = outcome["report"]
        if outcome["error"] or report["frames_lost"]:
            return str(outcome["error"] or "lost frames")
        sides = [report[f"aclr_{side}_dbc"] for side in ("lower", "upper")]
        if self.max_aclr_dbc is not None and (None in sides or max(sides) > self.max_aclr_dbc):
            return "ACLR"
        # A short run cannot yet show that an error rate is under its limit.
        for check in report["limits"] or ():
            if not check["passed"] and (sure or check["name"] not in ("max_ser", "max_ber")):
                return f"limits.{check['name']}"
        return "SER" if report["ser_ci95"][sure] > self.max_ser else None


def _saturated_dbm(bench: Bench, live: bool) -> float | None:
    if live:
        return bench.amplifier.max_output_dbm
    sizes, gains = steady_gains(load_amplifier(bench.twin.pa))
    if bench.twin.pa in ("linear", "rapp-soft", "rapp-hard"):  # which only tend to their limit
        return None if bench.twin.pa == "linear" else 0.0
    return db(float(np.abs(sizes * gains).max()) ** 2)


def _figures(bench: Bench, live: bool, outcome: Outcome) -> dict[str, Any]:
    report, form, saturated_dbm = outcome["report"], Waveform(bench).form, _saturated_dbm(bench, live)
    bits = form.layout.messages * math.log2(form.layout.order) / form.length
    obo_db = None if None in (saturated_dbm, report["output_dbm"]) else saturated_dbm - report["output_dbm"]
    efficiency = None if obo_db is None else 25 * math.pi * amplitude(-obo_db) / outcome["mean_over_rms"]
    return {
        "ibo_db": report["ibo_db"],
        "output_dbm": report["output_dbm"],
        "output_backoff_db": obo_db,
        "bit_rate": bits * bench.radio.sample_rate,
        "bits_per_hz": bits / form.layout.bandwidth,
        "efficiency_percent": efficiency,
        "report": report,
    }


def _search(
    bench: Bench,
    goal: Goal,
    span_db: tuple[float, float],
    live: bool,
    measure: Callable[[Bench, Stop], Outcome],
    on_attempt: Attempted | None,
) -> dict[str, Any]:
    """Short runs find the edge; then each drive near it gets one run of a length fixed beforehand."""
    (start, end), tried = span_db, []
    full = max(math.ceil(_ERRORS / goal.max_ser), _LEAST_SYMBOLS)

    def attempt(ibo_db: float, sure: bool) -> tuple[str | None, Outcome]:
        symbols = full if sure else min(full, _SCREENING_SYMBOLS)
        outcome = measure(_at(bench, ibo_db), Stop(math.ceil(goal.max_ser * full), symbols))
        tried.append(ibo_db)
        if on_attempt:
            on_attempt((start - ibo_db) / max(start - end, _FINE_DB), ibo_db, outcome)
        return goal.missed(outcome, sure), outcome

    ibo_db = start
    screened = attempt(ibo_db, sure=False)[0] is None
    while screened and ibo_db - _COARSE_DB >= end and attempt(ibo_db - _COARSE_DB, sure=False)[0] is None:
        ibo_db -= _COARSE_DB
    cause, best = attempt(ibo_db, sure=True)
    limited_by = cause
    while cause and ibo_db < start:
        limited_by, ibo_db = cause, ibo_db + _FINE_DB
        cause, best = attempt(ibo_db, sure=True)
    while not limited_by and ibo_db - _FINE_DB >= end:
        limited_by, outcome = attempt(ibo_db := ibo_db - _FINE_DB, sure=True)
        best = best if limited_by else outcome
    result = {
        "found": not cause,
        "limited_by": cause or limited_by or "the end of the search",
        "tried_ibo_db": tried,
    }
    keys = ("ibo_db", "output_dbm", "output_backoff_db", "bit_rate", "bits_per_hz", "efficiency_percent")
    return {
        **result,
        **({**dict.fromkeys(keys), "report": best["report"]} if cause else _figures(bench, live, best)),
    }


def _at(bench: Bench, ibo_db: float) -> Bench:
    return bench.changed({"drive.ibo_db": ibo_db, "radio.tx_gain_db": None})


def _search_twin(tables: dict[str, Any], goal: Goal, on_attempt: Attempted | None) -> dict[str, Any]:
    bench = Bench.from_tables(tables)
    return _search(
        bench,
        goal,
        goal.span_db(bench, False),
        False,
        lambda one, stop: measure_offline(one.tables(), stop),
        on_attempt,
    )


def back_off(
    points: list[Point],
    goal: Goal,
    workers: Workers,
    arm: Arm | None = None,
    on_case: Callable[[Point], None] = lambda _: None,
    on_attempt: Callable[[Point, float, float, Outcome], None] | None = None,
) -> Report:
    """`on_attempt` needs a single worker."""
    told = {point.index: on_attempt and partial(on_attempt, point) for point in points}
    live = needs_radio(points, arm, workers)
    if driven := {"drive.ibo_db", "radio.tx_gain_db"} & points[0].values.keys():
        raise BadInput(
            f"the search sets the drive itself; do not vary {min(driven)}, but see --from and --to"
        )
    spans = [goal.span_db(point.bench, live) for point in points]
    starts = [_at(point.bench, start) for point, (start, _) in zip(points, spans, strict=True)]
    found = {}
    if live and arm:
        with closing(LiveBench(starts, arm)) as radio:
            for point, first, (start, end) in zip(points, starts, spans, strict=True):
                reachable = (start, max(end, radio.least_ibo_db[repr(first)] or 0.0))
                found[point.index] = _search(
                    point.bench, goal, reachable, live, radio.measure, told[point.index]
                )
                on_case(point)
    else:
        for index, result in workers.run(
            [partial(_search_twin, point.bench.tables(), goal, told[point.index]) for point in points]
        ):
            found[index] = result
            on_case(points[index])
    results = [{"values": point.values, **found[point.index]} for point in points]
    reports = [(point, one["report"]) for point, one in zip(points, results, strict=True) if one["report"]]
    return {
        "source": reports[0][1]["source"] if reports else None,
        "max_ser": goal.max_ser,
        "max_aclr_dbc": goal.max_aclr_dbc,
        "efficiency_model": EFFICIENCY_MODEL,
        "results": results,
        "warnings": [
            f"{point.label}: {warning}" for point, report in reports for warning in report["warnings"]
        ],
    }
