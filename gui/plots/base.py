"""What all plots share."""

import html
import math
from collections.abc import Sequence

import pyqtgraph as pg
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent

from .. import theme

Span = tuple[float, float]


class Plot(pg.PlotWidget):
    """Ranges are set by us or by the operator's mouse, never by the newest data."""

    retitled = pyqtSignal()
    freezes = True  # its traces can be kept to compare with

    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        super().__init__()
        self.title, self._labels = title, ("", "")
        self.origin = self._frozen_origin = ""  # of the samples behind what is drawn
        self.frozen: list[pg.PlotDataItem] = []
        self._home: tuple[Span, Span] = ((0, 1), (0, 1))
        self._zoomed = False
        self.setMenuEnabled(False)
        self.hideButtons()
        self.disableAutoRange()
        self.getViewBox().sigRangeChangedManually.connect(self._note_zoom)
        for side in ("bottom", "left"):
            self.getAxis(side).enableAutoSIPrefix(False)
        # Left to fit their ticks, the axes and a locked aspect can resize each other without end.
        self.getAxis("left").setWidth(58)
        self.getAxis("bottom").setHeight(38)
        self.getPlotItem().setContentsMargins(0, 8, 10, 0)  # for the outermost tick labels
        self.setMinimumSize(200, 150)
        self.name_axes(x_label, y_label)

    def retitle(self, title: str) -> None:
        if title != self.title:
            self.title = title
            self.retitled.emit()

    def name_axes(self, x_label: str, y_label: str) -> None:
        if (x_label, y_label) != self._labels:
            self._labels = x_label, y_label
            self.setLabels(bottom=html.escape(x_label), left=html.escape(y_label))
            for side in ("bottom", "left"):
                self.getAxis(side).resizeEvent()  # centres the new label

    def add_legend(self, offset: tuple[int, int], columns: int) -> pg.LegendItem:
        return self.addLegend(
            offset=offset,
            colCount=columns,
            labelTextColor=theme.TEXT,
            labelTextSize="8pt",
            verSpacing=-7,
        )

    def _note_zoom(self) -> None:
        self._zoomed = True

    def frame(self, x: Span, y: Span) -> None:
        """The ranges to show, unless the operator has zoomed in; a double click brings them back."""
        if (x, y) != self._home:
            self._home = x, y
            if not self._zoomed:
                self.setRange(xRange=x, yRange=y, padding=0)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoomed = False
        self.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    def curves(self) -> list[pg.PlotDataItem]:
        return [one for one in self.listDataItems() if one.xData is not None and one.isVisible()]

    def to_freeze(self) -> list[pg.PlotDataItem]:
        return [one for one in self.curves() if one.opts["pen"] is not None]

    def freeze(self, on: bool) -> None:
        """Keep a copy of the traces through later changes, or let go of it."""
        while self.frozen:
            self.removeItem(self.frozen.pop())
        self._frozen_origin = self.origin
        pen = theme.pen(theme.DIM, style=Qt.PenStyle.DashLine)
        for trace in self.to_freeze() if on else ():
            self.frozen.append(copy := self.plot(trace.xData, trace.yData, pen=pen, connect="finite"))
            copy.opts["name"] = f"{trace.name() or self.title}, frozen"  # for the table, not the legend
            copy.setZValue(-1)

    @property
    def caption(self) -> str:
        dashed = f"; dashed, {self._frozen_origin}" * bool(self.frozen)
        return ", ".join(filter(None, (self.title, self.origin))) + dashed

    def _axis_names(self) -> list[str]:
        return list(self._labels)

    def table(self) -> list[Sequence[object]]:
        """A header, and a row for each point that is drawn."""
        rows: list[Sequence[object]] = [["Trace", *self._axis_names()]]
        for trace in self.curves():
            points = zip(trace.xData.tolist(), trace.yData.tolist(), strict=True)
            rows += [(trace.name() or self.title, x, y) for x, y in points if math.isfinite(y)]
        return rows


def decades(axis: pg.AxisItem) -> None:
    axis.setTicks([[(-k, f"1e-{k}" if k else "1") for k in range(14)]])
