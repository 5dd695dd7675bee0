"""ACLR and SER against time."""

import math
from collections import deque

import numpy as np

from hil.engine.engine import Snapshot
from hil.measure.error_rate import interval95

from . import theme
from .plots import Plot

_SPAN_S = 30.0
_INTERVAL_S = 0.25


class Trends:
    """History runs on through a change of settings, so that its effect can be seen."""

    def __init__(self) -> None:
        self.aclr = Plot("ACLR", "Time (s)", "dBc")
        self.ser = Plot("Symbol error rate", "Time (s)", "SER")
        self.ser.setLogMode(y=True)
        self.ser.setYRange(-6, 0, padding=0.03)
        self.ser.getAxis("left").setTicks([[(-k, f"1e-{k}" if k else "1") for k in range(10)]])
        for plot in (self.aclr, self.ser):
            plot.showGrid(y=True, alpha=0.2)
            plot.addLegend(offset=(5, -1), colCount=2, labelTextColor=theme.TEXT)
        dots = {"symbol": "o", "symbolSize": 3, "symbolPen": None, "connect": "finite"}
        self.lower = self.aclr.plot(pen=theme.BLUE, symbolBrush=theme.BLUE, name="lower", **dots)
        self.upper = self.aclr.plot(pen=theme.ORANGE, symbolBrush=theme.ORANGE, name="upper", **dots)
        self.measured = self.ser.plot(pen=theme.PINK, symbolBrush=theme.PINK, name="measured", **dots)
        self.bound = self.ser.plot(
            pen=None,
            symbol="t",
            symbolSize=6,
            symbolPen=None,
            symbolBrush=theme.GREEN,
            name="95% bound",
        )
        self._rows: deque[tuple[float, ...]] = deque(maxlen=int(_SPAN_S / _INTERVAL_S))
        self.restart()

    def restart(self) -> None:
        self._rows.clear()
        self._now_s = 0.0
        self._last = (0, 0.0, 0, 0)  # epoch, seconds, symbols and errors at the last point
        self._aclr_range = (-40, -20)
        self.aclr.setYRange(*self._aclr_range)
        self._draw()

    def add(self, snapshot: Snapshot, final: bool) -> None:
        report, leakage = snapshot.report, snapshot.view.leakage
        _, seconds, symbols, errors = self._last if self._last[0] == snapshot.epoch else (0, 0.0, 0, 0)
        if snapshot.seconds - seconds < (1e-9 if final else _INTERVAL_S):
            return
        self._now_s += snapshot.seconds - seconds
        self._last = (snapshot.epoch, snapshot.seconds, report["symbols"] or 0, report["symbol_errors"] or 0)
        symbols, errors = self._last[2] - symbols, self._last[3] - errors
        sides = [math.nan if side is None else side for side in (leakage.lower_dbc, leakage.upper_dbc)]
        bound = interval95(0, symbols)[1] if symbols and not errors else math.nan
        self._rows.append((self._now_s, *sides, errors / symbols if errors else math.nan, bound))
        for side in filter(math.isfinite, sides):  # the range only ever widens
            low, high = self._aclr_range
            if not low < side < high:
                self._aclr_range = (
                    min(low, 10 * math.floor(side / 10)),
                    max(high, 10 * math.ceil(side / 10)),
                )
                self.aclr.setYRange(*self._aclr_range)
        self._draw()

    def _draw(self) -> None:
        times, *columns = np.array(self._rows).reshape(-1, 5).T
        for trace, values in zip((self.lower, self.upper, self.measured, self.bound), columns, strict=True):
            trace.setData(*((times, values) if np.isfinite(values).any() else ([], [])))
        end = max(_SPAN_S, 5 * math.ceil(self._now_s / 5))
        for plot in (self.aclr, self.ser):
            if plot.viewRange()[0] != [end - _SPAN_S, end]:
                plot.setXRange(end - _SPAN_S, end, padding=0)
