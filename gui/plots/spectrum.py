"""The spectrum with its analyser's tools, and the waterfall."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF
from PyQt5.QtWidgets import QCheckBox, QComboBox

from hil.dsp.arrays import Reals
from hil.engine.scope import AVERAGES, Scope
from hil.engine.snapshot import View
from hil.measure.spectrum import Spectrum

from .. import theme
from .base import Plot, Span

_FREQUENCY = "Offset from the carrier (MHz)"
_DEPTH_DB = 100
_ROWS, _ROW_S, _COLUMNS = 150, 0.1, 256


def _decibels(power: Reals) -> Reals:
    return 10 * np.log10(power + 1e-30)


class SpectrumPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Received spectrum", _FREQUENCY, "dBFS per bin")
        self.showGrid(y=True, alpha=0.2)
        self.levels_db: Span = (-110, -10)
        self.frame((-1, 1), self.levels_db)
        colours = (theme.BLUE, theme.GREEN, theme.ORANGE)  # as the traces of ACLR against time
        self.bands = [
            pg.LinearRegionItem(movable=False, brush=theme.translucent(colour, 40), pen=pg.mkPen(None))
            for colour in colours
        ]
        for band in self.bands:
            band.hide()
            self.addItem(band)
        self._legend = self.add_legend((1, -1), 5)
        self._legend.anchor((0.5, 0), (0.5, 0), (0, -8))
        self._named: list[object] = []
        self.drive, self.held = (
            self.plot(pen=theme.pen(theme.BLUE), connect="finite"),
            self.plot(pen=theme.pen(theme.RED)),
        )
        self.traces: list[pg.PlotDataItem] = []
        self.marker = pg.InfiniteLine(movable=True, pen=theme.pen(theme.TEXT))
        self.marker.sigPositionChanged.connect(self._read_marker)
        self.addItem(self.marker)
        self.reading = pg.LabelItem(color=theme.TEXT, size="9pt", parent=self.getViewBox())
        self.reading.anchor((0.5, 1), (0.5, 1))
        self.scene().sigMouseClicked.connect(self._place_marker)
        self._scope = Scope()
        self._view: View | None = None
        self._add_tools()

    def _add_tools(self) -> None:
        self.average = QComboBox()
        self.average.addItems([f"{count} frame{'s' * (count > 1)}" for count in AVERAGES])
        self.average.setCurrentIndex(1)
        self.average.setToolTip("How many are averaged")
        self.average.currentIndexChanged.connect(self._draw)
        self.show_drive, self.max_hold, self.show_marker = map(QCheckBox, ("Drive", "Max hold", "Marker"))
        self.show_drive.setChecked(True)
        self.show_drive.setToolTip("The signal before predistortion, scaled to the received channel's power")
        self.show_marker.setToolTip("Click the plot to move it")
        self.max_hold.toggled.connect(self._hold_afresh)
        for box in (self.show_drive, self.max_hold, self.show_marker):
            box.toggled.connect(self._draw)
        self.tools = (self.average, self.show_drive, self.max_hold, self.show_marker)
        self._draw()

    def _hold_afresh(self) -> None:
        self._scope.held = None

    def restart(self) -> None:
        self._view = None
        for band in self.bands:
            band.hide()
        self._draw()

    def to_freeze(self) -> list[pg.PlotDataItem]:
        return self.traces

    def _place_marker(self, click: Any) -> None:
        if self.getViewBox().sceneBoundingRect().contains(click.scenePos()) and not click.double():
            self.show_marker.setChecked(True)
            self.marker.setValue(self.getViewBox().mapSceneToView(click.scenePos()).x())

    def _read_marker(self) -> None:
        text = ""
        if self.traces and self.show_marker.isChecked():
            at = int(np.argmin(np.abs(self.traces[0].xData - self.marker.value())))
            levels = ", ".join(f"{trace.yData[at]:.1f}" for trace in self.traces[:4])
            text = f"{self.traces[0].xData[at] * 1e3:+.1f} kHz: {levels} dBFS"
        text = text and f'<span style="background: {theme.PANEL}">&nbsp;{text}&nbsp;</span>'
        if text != self.reading.text:
            self.reading.setText(text)

    def _provide_traces(self, count: int) -> None:
        """One for each channel."""
        while len(self.traces) > count:
            self.removeItem(self.traces.pop())
        while len(self.traces) < count:
            self.traces.append(
                self.plot(pen=theme.pen(theme.CHANNELS[len(self.traces) % len(theme.CHANNELS)]))
            )

    def _name_traces(self, view: View | None) -> None:
        names = [str(k + 1) for k in range(len(self.traces))] if len(self.traces) > 1 else ["received"]
        named = [*zip(self.traces, names, strict=False), (self.drive, view.drive_name if view else "")]
        named = [(trace, name) for trace, name in (*named, (self.held, "max")) if trace.xData is not None]
        if named != self._named:
            self._named = list(named)
            self._legend.clear()
            for trace, name in named:
                trace.opts["name"] = name
                self._legend.addItem(trace, name)

    def display(self, view: View, scope: Scope, from_monitor: bool) -> None:
        self.retitle("Spectrum at the monitor" if from_monitor else "Received spectrum")
        self._view, self._scope = view, scope
        self._draw()

    def _draw(self) -> None:
        view, held = self._view, self._scope.held
        spectrum = self._scope.averaged(AVERAGES[self.average.currentIndex()]) if view else None
        self._provide_traces(len(spectrum.power) if spectrum else 0)
        self.marker.setVisible(self.show_marker.isChecked())
        extras = (
            (self.drive, view.drive.power if view and view.drive else None, self.show_drive),
            (self.held, held, self.max_hold),
        )
        for trace, power, wanted in extras:
            if spectrum and power is not None and wanted.isChecked():
                trace.setData(spectrum.frequencies_hz / 1e6, _decibels(power.max(axis=0)))
            elif trace.xData is not None:
                trace.setData([], [])
        if view and spectrum:
            self._draw_received(view, spectrum)
        self._name_traces(view)
        self._read_marker()

    def _draw_received(self, view: View, spectrum: Spectrum) -> None:
        for trace, row in zip(self.traces, spectrum.power, strict=True):
            trace.setData(spectrum.frequencies_hz / 1e6, _decibels(row))
        edges = [round(edge / 1e6, 4) for edge in view.plan.edges_hz]
        for band, span in zip(self.bands, (edges[:2], (edges[1], edges[-2]), edges[-2:]), strict=True):
            band.setRegion(span)
            band.show()
        if not 16 < self.levels_db[1] - (peak_db := float(_decibels(spectrum.power.max()))) < 36:
            top = 10 * math.floor(peak_db / 10) + 30  # with room for the legend
            self.levels_db = (top - _DEPTH_DB, top)
        self.frame((-spectrum.sample_rate / 2e6, spectrum.sample_rate / 2e6), self.levels_db)


class Waterfall(Plot):
    """It runs on through a change of settings, so that its effect can be seen."""

    freezes = False

    def __init__(self) -> None:
        super().__init__("Waterfall", _FREQUENCY, "Time (s)")
        self._image = pg.ImageItem()
        self.addItem(self._image)
        colours = pg.colormap.get("viridis")
        self._scale = pg.ColorBarItem(
            (-110, -10), width=8, colorMap=colours, interactive=False, label="dBFS per bin"
        )
        self._scale.setImageItem(self._image, insert_in=self.getPlotItem())
        self.restart()

    def restart(self, sample_rate: float = 2e6) -> None:
        self.rows = np.full((_COLUMNS, _ROWS), -300, np.float32)  # the newest is last
        self._rate, self._owed_s = sample_rate, _ROW_S
        self._image.setImage(self.rows, autoLevels=False)
        self._image.setRect(QRectF(-sample_rate / 2e6, -_ROWS * _ROW_S, sample_rate / 1e6, _ROWS * _ROW_S))
        self.frame((-sample_rate / 2e6, sample_rate / 2e6), (-_ROWS * _ROW_S, 0))

    def add(self, spectrum: Spectrum, seconds: float, levels_db: Span) -> None:
        """`seconds` of signal have passed since the last."""
        if spectrum.sample_rate != self._rate:
            self.restart(spectrum.sample_rate)
        count, self._owed_s = divmod(self._owed_s + seconds, _ROW_S)
        if count := min(int(count), _ROWS):
            self.rows = np.roll(self.rows, -count, axis=1)
            self.rows[:, -count:] = _decibels(spectrum.power.mean(axis=0).reshape(_COLUMNS, -1).mean(axis=1))[
                :, None
            ]
            self._image.setImage(self.rows, autoLevels=False)
            if levels_db != self._scale.levels():
                self._scale.setLevels(levels_db)

    def table(self) -> list[Sequence[object]]:
        """A row for each time, and a column for each offset in MHz."""
        offsets = ((np.arange(_COLUMNS) + 0.5) / _COLUMNS - 0.5) * self._rate / 1e6
        rows = [
            (round((k + 1 - _ROWS) * _ROW_S, 1), *row) for k, row in enumerate(self.rows.T.round(2).tolist())
        ]
        return [["Time (s)", *offsets.tolist()], *(row for row in rows if max(row[1:]) > -300)]
