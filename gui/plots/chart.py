"""Draws any Chart: a scheme's own, the envelope's, or a procedure's."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg

from hil.dsp.arrays import Reals
from hil.schemes.projection import Chart

from .. import theme
from .base import Plot, Span, decades


def _style(style: str, index: int) -> dict[str, Any]:
    colour, symbol = theme.CURVES[index % len(theme.CURVES)], "osd+"[index % 4]
    marks = {"symbolPen": None, "symbolBrush": colour}
    return {
        "line": {"pen": theme.pen(colour)},
        "points": {"pen": theme.pen(colour), "symbol": symbol, "symbolSize": 6, **marks},
        "bounds": {"pen": None, "symbol": "t", "symbolSize": 8, **marks},
        "dots": {"pen": None, "symbol": symbol, "symbolSize": 4, **marks},
        "cloud": {"pen": None, "symbol": "o", "symbolSize": 2, **marks, "symbolBrush": theme.DIM},
    }[style]  # type: ignore[return-value]


def _holding(span: Span | None, values: list[Reals], room: float) -> Span | None:
    """The span, widened with room to spare if any value lies outside it."""
    every = np.concatenate([np.zeros(0), *values])
    if not len(every := every[np.isfinite(every)]):
        return span
    low, high = float(every.min()), float(every.max())
    spare = room * (high - low) or 1.0
    first, last = span or (math.inf, -math.inf)
    return (first if first <= low else low - spare), (last if last >= high else high + spare)


class ChartPlot(Plot):
    """Its ranges only ever widen, until it is restarted."""

    def __init__(self, title: str = "", legend_at: tuple[int, int] = (5, 1), fixed_x: bool = False) -> None:
        super().__init__(title, "", "")
        self._legend, self._fixed_x = self.add_legend(legend_at, 1), fixed_x
        self._note = pg.LabelItem(color=theme.DIM, parent=self.getViewBox())
        self._note.anchor((0.5, 0.5), (0.5, 0.5))
        self.showGrid(y=True, alpha=0.2)
        self.traces: list[pg.PlotDataItem] = []
        self.restart()

    def restart(self) -> None:
        self._showing: list[object] = []
        self._spans: tuple[Span | None, Span | None] = (None, None)
        for trace in self.traces:
            trace.setData([], [])  # `clear` would leave it painted until something else moved

    def to_freeze(self) -> list[pg.PlotDataItem]:
        return [one for one in super().to_freeze() if one.name() != "Gaussian"]

    @staticmethod
    def _sample(style: str, index: int) -> pg.PlotDataItem:
        """For the legend, which would draw a trace that has no points yet with the wrong symbol."""
        return pg.PlotDataItem([0], [1], **_style(style, index))

    def _prepare(self, chart: Chart) -> None:
        self._legend.clear()
        while self.traces:
            self.removeItem(self.traces.pop())
        if chart.title != self.title:
            self.freeze(False)  # they were of something else
        self.retitle(chart.title)
        self.name_axes(chart.x_label, chart.y_label)
        self._note.setText(html.escape(chart.note).replace(": ", ":<br>"))
        self.setLogMode(y=chart.log)
        decades(self.getAxis("left")) if chart.log else self.getAxis("left").setTicks(None)
        self.getAxis("bottom").setTicks([list(enumerate(chart.ticks))] if chart.ticks else None)
        names = [one.name for one in chart.series if one.style not in ("cloud", "bounds")]
        for series in chart.series:
            index = names.index(series.name) if series.name in names else 0
            style = _style(series.style, index)
            self.traces.append(trace := self.plot(connect="finite", **style))
            trace.opts["name"] = (
                series.name + ", 95% bound" * (series.style == "bounds") if series.name else None
            )
            trace.setZValue(-2 if series.style == "cloud" else 0)
            if len(names) > 1 and series.style not in ("cloud", "bounds") and index < len(theme.CURVES):
                self._legend.addItem(
                    self._sample(series.style, index), html.escape(series.name.replace("scheme.", ""))
                )

    def display(self, chart: Chart) -> None:
        showing: list[object] = [
            chart.title,
            chart.x_label,
            chart.ticks,
            chart.note,
            *(one.name for one in chart.series),
        ]
        if showing != self._showing:
            self._showing = showing
            self._prepare(chart)
        for trace, series in zip(self.traces, chart.series, strict=True):
            finite = np.isfinite(series.y)
            trace.setData(series.x[finite], series.y[finite])
        ranged = [one for one in chart.series if one.style != "cloud"]
        x = _holding(self._spans[0] or chart.x_range, [] if self._fixed_x else [s.x for s in ranged], 0.06)
        if chart.log:
            lowest = min((np.nanmin(one.y, initial=1e-3) for one in ranged), default=1e-3)
            y: Span | None = (math.log10((chart.y_range or (lowest / 3,))[0]), 0.3)
        else:
            y = _holding(self._spans[1] or chart.y_range, [one.y for one in ranged], 0.2)
        self._spans = x, y
        self.frame(x or (0, 1), y or (0, 1))
