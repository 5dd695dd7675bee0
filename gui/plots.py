"""Constellation, spectrum, and a scheme's own charts."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF

from hil.dsp.arrays import Samples
from hil.engine.analysis import View
from hil.schemes.projection import IQ, Chart, Projection
from hil.units import db

from . import theme

_PIXELS = 300
_MOST_IDEAL_POINTS = 256  # more would hide what was received


def _extent(points: Samples) -> float:
    return float(np.abs([points.real, points.imag]).max(initial=0))


class Plot(pg.PlotWidget):
    """Ranges are set by us or by the operator's mouse, never by the newest data."""

    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        super().__init__(title=title, labels={"bottom": x_label, "left": y_label})
        self.setMenuEnabled(False)
        self.hideButtons()
        self.disableAutoRange()
        for side in ("bottom", "left"):
            self.getAxis(side).enableAutoSIPrefix(False)
        # Left to fit their ticks, the axes and a locked aspect can resize each other without end.
        self.getAxis("left").setWidth(56)
        self.getAxis("bottom").setHeight(40)

    @property
    def title(self) -> str:
        return str(self.getPlotItem().titleLabel.text)

    def _axis_names(self) -> list[str]:
        return [self.getAxis(side).labelText for side in ("bottom", "left")]

    def table(self) -> list[Sequence[object]]:
        """A header, and a row for each point that is drawn."""
        rows: list[Sequence[object]] = [["Trace", *self._axis_names()]]
        for trace in (one for one in self.listDataItems() if one.xData is not None):
            points = zip(trace.xData.tolist(), trace.yData.tolist(), strict=True)
            rows += [(trace.name() or self.title, x, y) for x, y in points if math.isfinite(y)]
        return rows


class Constellation(Plot):
    """Drawn as a fading image, which costs the same however many points arrive."""

    def __init__(self, title: str, colour: str) -> None:
        super().__init__(title, "In-phase", "Quadrature")
        self.setAspectLocked()
        self._image = pg.ImageItem()
        shades = pg.ColorMap([0, 0.75, 1], [theme.BACKGROUND, colour, "#ffffff"])
        self._image.setLookupTable(shades.getLookupTable(nPts=256))
        self._ideal = pg.ScatterPlotItem(symbol="+", size=5, pen=None, brush=theme.TEXT)
        self._lines = pg.PlotCurveItem(pen=theme.translucent(theme.DIM, 130), connect="pairs")
        self._captions: list[pg.TextItem] = []
        self.addItem(self._image)
        self.addItem(self._lines)
        self.addItem(self._ideal)
        self.density = np.zeros((_PIXELS, _PIXELS), np.float32)
        self.restart(np.zeros(0))

    def restart(self, ideal: Samples, projection: Projection = IQ) -> None:
        self.setLabels(bottom=projection.x_label, left=projection.y_label)
        for side in ("bottom", "left"):
            self.getAxis(side).resizeEvent()  # centres the new label
        points = np.unique(projection.draw(ideal).round(3))
        ends = np.array(projection.lines, complex).ravel()
        self._reach = max(1.25 * _extent(points), 0.9) if not len(ends) else 1.02 * _extent(ends)
        self._lines.setData(ends.real, ends.imag)
        for caption in self._captions:
            self.removeItem(caption)
        self._captions = [pg.TextItem(text, theme.DIM) for _, text in projection.captions]
        for caption, (place, _) in zip(self._captions, projection.captions, strict=True):
            caption.setPos(place.real, place.imag)
            self.addItem(caption)
        shown = points if len(points) <= _MOST_IDEAL_POINTS else points[:0]
        self._ideal.setData(shown.real, shown.imag)
        self.density[:] = 0
        self.add(np.zeros(0))
        area = QRectF(-self._reach, -self._reach, 2 * self._reach, 2 * self._reach)
        self._image.setRect(area)
        self.setRange(area, padding=0)

    def table(self) -> list[Sequence[object]]:
        """The newest frame's points."""
        return [self._axis_names(), *((point.real, point.imag) for point in self._newest.ravel().tolist())]

    def add(self, points: Samples) -> None:
        self._newest = points
        cells = (np.stack([points.real.ravel(), points.imag.ravel()]) / self._reach + 1) * (_PIXELS / 2)
        x, y = cells[:, ((cells >= 0) & (cells < _PIXELS)).all(axis=0)].astype(int)
        self.density *= 0.85
        self.density += np.bincount(x * _PIXELS + y, minlength=_PIXELS**2).reshape(self.density.shape)
        brightness = np.sqrt(self.density * (255**2 / max(float(self.density.max()), 1)))
        self._image.setImage(brightness.astype(np.uint8), autoLevels=False)


class ChartPlot(Plot):
    def __init__(self) -> None:
        super().__init__("", "", "")
        self.addLegend(offset=(5, 1), colCount=2, labelTextColor=theme.TEXT)
        self.traces: list[pg.PlotDataItem] = []
        self.restart()

    def restart(self) -> None:
        self._showing: list[str] = []
        self._top = 0.0
        self.hide()

    def display(self, chart: Chart) -> None:
        showing = [chart.title, *(series.name for series in chart.series)]
        if showing != self._showing:
            self._showing = showing
            self.clear()
            self.setTitle(chart.title)
            self.setLabels(bottom=chart.x_label, left=chart.y_label)
            self.traces = []
            for series, colour in zip(chart.series, (theme.ORANGE, theme.BLUE), strict=False):
                dots = {"pen": None, "symbol": "o", "symbolSize": 4, "symbolPen": None, "symbolBrush": colour}
                style = dots if series.dots else {"pen": theme.BLUE}
                self.traces.append(self.plot(name=series.name if len(chart.series) > 1 else None, **style))
            self.setXRange(chart.series[0].x.min(), chart.series[0].x.max())
            self.show()
        for trace, series in zip(self.traces, chart.series, strict=True):
            trace.setData(series.x, series.y)
        if (peak := max(float(series.y.max()) for series in chart.series)) > self._top:
            self._top = 1.3 * peak
            self.setYRange(0, self._top, padding=0.02)


class SpectrumPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Received spectrum", "Offset from the carrier (MHz)", "dBFS per bin")
        self.showGrid(y=True, alpha=0.2)
        self.setYRange(-110, -20, padding=0)
        colours = (theme.BLUE, theme.GREEN, theme.ORANGE)  # as the traces of ACLR against time
        self.bands = [
            pg.LinearRegionItem(movable=False, brush=theme.translucent(colour, 40), pen=pg.mkPen(None))
            for colour in colours
        ]
        for band in self.bands:
            band.hide()
            self.addItem(band)
        self.traces: list[pg.PlotDataItem] = []
        self.addLegend(offset=(5, 5), colCount=4, labelTextColor=theme.TEXT)
        self._from_monitor = False
        self._scaled_for: tuple[float, int] | None = None

    def restart(self) -> None:
        self._provide_traces(0)

    def _provide_traces(self, count: int) -> None:
        """One for each channel."""
        if count != len(self.traces):
            for trace in self.traces:
                self.removeItem(trace)
            self.traces = [
                self.plot(pen=theme.CHANNELS[k % len(theme.CHANNELS)], name=str(k + 1) if count > 1 else None)
                for k in range(count)
            ]

    def display(self, view: View, from_monitor: bool) -> None:
        if from_monitor != self._from_monitor:
            self._from_monitor = from_monitor
            self.setTitle("Spectrum at the monitor" if from_monitor else "Received spectrum")
        if view.spectrum is None:
            return
        power = view.spectrum.power
        self._provide_traces(len(power))
        for trace, row in zip(self.traces, power, strict=True):
            trace.setData(view.spectrum.frequencies_hz / 1e6, 10 * np.log10(row + 1e-30))
        edges = [edge / 1e6 for edge in view.plan.edges_hz]
        for band, span in zip(self.bands, (edges[:2], (edges[1], edges[-2]), edges[-2:]), strict=True):
            band.setRegion(span)
            band.show()
        rate, peak = view.spectrum.sample_rate, db(power.max())
        if self._scaled_for is None or self._scaled_for[0] != rate or not 0 < self._scaled_for[1] - peak < 30:
            top = 10 * round(peak / 10) + 10
            self._scaled_for = (rate, top)
            self.setRange(xRange=(-rate / 2e6, rate / 2e6), yRange=(top - 90, top), padding=0)
