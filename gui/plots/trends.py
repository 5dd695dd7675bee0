"""ACLR and SER against time."""

import math
from collections import deque

import numpy as np
import pyqtgraph as pg

from hil.engine.snapshot import Snapshot
from hil.measure.error_rate import interval95
from hil.measure.report import Report

from .. import theme
from .base import Plot, decades

_SPAN_S = 30.0
_INTERVAL_S = 0.25


def _counts(report: Report) -> np.ndarray:
    """(receivers, 2): symbols and errors, as counted. Within one point's time, frames weigh nearly alike."""
    return np.array(
        [
            [one.get("symbols") or 0, one.get("symbol_errors") or 0]
            for one in (report, report["compared"] or {})
        ]
    )


class Trends:
    """History runs on through a change of settings, so that its effect can be seen."""

    def __init__(self) -> None:
        self.aclr = Plot("ACLR against time", "Time (s)", "dBc")
        self.ser = Plot("SER against time", "Time (s)", "SER; ▼ a 95% bound")
        self.ser.setLogMode(y=True)
        decades(self.ser.getAxis("left"))
        for plot in (self.aclr, self.ser):
            plot.showGrid(y=True, alpha=0.2)
            plot.freezes = False
        sides, self._legend = self.aclr.add_legend((5, -1), 2), self.ser.add_legend((5, -1), 2)
        dots = {"symbol": "o", "symbolSize": 3, "symbolPen": None, "connect": "finite"}
        self._traces = []
        for name, colour in (("lower", theme.BLUE), ("upper", theme.ORANGE)):
            self._traces.append(trace := self.aclr.plot(pen=colour, symbolBrush=colour, **dots))
            trace.opts["name"] = name
            sides.addItem(pg.PlotDataItem(pen=theme.pen(colour)), name)
        for name, colour in (("receiver", theme.BLUE), ("second receiver", theme.PINK)):
            rates = self.ser.plot(pen=colour, symbolBrush=colour, **dots)
            bounds = self.ser.plot(pen=None, symbol="t", symbolSize=6, symbolPen=None, symbolBrush=colour)
            rates.opts["name"], bounds.opts["name"] = name, f"{name}, 95% bound"
            self._traces += [rates, bounds]
        self.lower, self.upper, self.measured, self.bound, self.second, _ = self._traces
        self._rows: deque[tuple[float, ...]] = deque(maxlen=int(_SPAN_S / _INTERVAL_S))
        self.restart()

    def restart(self) -> None:
        self._rows.clear()
        self._now_s = self._last_s = 0.0
        self._counted, self._counting = np.zeros((2, 2)), (0, 0)  # at the last point; its epoch and lap
        self._aclr_range = (-40, -20)
        self._draw()

    def add(self, snapshot: Snapshot, final: bool) -> None:
        if (counting := (snapshot.epoch, snapshot.lap)) != self._counting:
            self._counting, self._counted, self._last_s = counting, np.zeros((2, 2)), 0.0
        if snapshot.seconds - self._last_s < (1e-9 if final else _INTERVAL_S):
            return
        counts, leakage = _counts(snapshot.report), snapshot.view.leakage
        sides = [math.nan if side is None else side for side in (leakage.lower_dbc, leakage.upper_dbc)]
        row = [self._now_s + snapshot.seconds - self._last_s, *sides]
        for symbols, errors in counts - self._counted:
            row += (
                [errors / symbols, math.nan]
                if errors
                else [math.nan, interval95(0, symbols)[1] if symbols else math.nan]
            )
        self._rows.append(tuple(row))
        self._now_s, self._last_s, self._counted = row[0], snapshot.seconds, counts
        for side in filter(math.isfinite, sides):  # the range only ever widens
            low, high = self._aclr_range
            self._aclr_range = (
                min(low, 10 * math.floor(side / 10 - 0.3)),
                max(high, 10 * math.ceil(side / 10)),
            )
        self._draw()

    def _draw(self) -> None:
        times, *columns = np.array(self._rows).reshape(-1, 1 + len(self._traces)).T
        for trace, values in zip(self._traces, columns, strict=True):
            trace.setData(*((times, values) if np.isfinite(values).any() else ([], [])))
        if (comparing := bool(np.isfinite(columns[-2:]).any())) != bool(self._legend.items):
            self._legend.clear()
            for name, colour in (("first", theme.BLUE), ("second", theme.PINK)) if comparing else ():
                self._legend.addItem(pg.PlotDataItem(pen=theme.pen(colour)), name)
        end = max(_SPAN_S, 5 * math.ceil(self._now_s / 5))
        self.aclr.frame((end - _SPAN_S, end), self._aclr_range)
        self.ser.frame((end - _SPAN_S, end), (-6.8, 0.3))
