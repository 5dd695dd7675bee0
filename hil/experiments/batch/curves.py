"""A batch's points so far, as charts for a window."""

from typing import Any

import numpy as np

from hil.experiments.batch import grid
from hil.experiments.batch.measuring import Outcome
from hil.schemes.projection import Chart, Series


def error_and_leakage(curves: dict[str, list[tuple[Any, Outcome]]], x_label: str) -> tuple[Chart, Chart]:
    """From each curve's places along the axis, and what was measured there."""
    places = [place for curve in curves.values() for place, _ in curve]
    numeric = all(type(place) in (int, float) for place in places)
    ticks = () if numeric else tuple(dict.fromkeys(map(grid.shown, places)))
    errors, leakage = [], []
    for name, curve in curves.items():
        rows = sorted(
            ((ticks.index(grid.shown(place)) if ticks else place, one["report"]) for place, one in curve),
            key=lambda row: row[0],
        )
        x = np.array([place for place, _ in rows], float)
        ser, lower, upper = (
            np.array([report[key] for _, report in rows], float)
            for key in ("ser", "aclr_lower_dbc", "aclr_upper_dbc")
        )
        bounds = np.array([report["ser_ci95"][1] for _, report in rows])
        errors += [
            Series(name, x, np.where(ser > 0, ser, np.nan), "points"),
            Series(name, x[ser == 0], bounds[ser == 0], "bounds"),
        ]
        leakage.append(Series(name, x, np.maximum(lower, upper), "points"))
    return (
        Chart("SER at each point", x_label, "SER; ▼ a 95% bound", tuple(errors), log=True, ticks=ticks),
        Chart("ACLR at each point", x_label, "Worse side (dBc)", tuple(leakage), ticks=ticks),
    )
