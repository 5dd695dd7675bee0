"""The readouts and plots, fed with snapshots."""

import numpy as np
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QWidget

from hil.engine.engine import Snapshot
from hil.schemes.base import Decisions

from . import theme
from .plots import ChartPlot, Constellation, SpectrumPlot
from .readouts import Readouts
from .trends import Trends

_NARROW_PX = 950


class Dashboard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.readouts = Readouts()
        self.before = Constellation("Before reconstruction", theme.ORANGE)
        self.after = Constellation("After reconstruction", theme.BLUE)
        self.spectrum = SpectrumPlot()
        self.trends = Trends()
        self.charts = (ChartPlot(), ChartPlot())
        self.projection = QComboBox()  # the window places it among its controls
        self.projection.setToolTip("How the constellations are drawn")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.readouts, 0, 0, 1, 3)
        for column, plot in enumerate((self.before, self.after, self.spectrum)):
            grid.addWidget(plot, 1, column)
            grid.setColumnStretch(column, 1)
        bottom = QHBoxLayout()
        for other in (*self.charts, self.trends.aclr, self.trends.ser):
            bottom.addWidget(other, 1)
        grid.addLayout(bottom, 2, 0, 1, 3)
        grid.setRowStretch(1, 3)
        grid.setRowStretch(2, 2)
        self.restart()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.readouts.fit(narrow := self.width() < _NARROW_PX)
        for chart in self.charts if narrow else ():  # four plots in a row would be cut off
            chart.restart()
        super().resizeEvent(event)

    def restart(self) -> None:
        self._showing = (0, "")  # epoch and projection
        self._drawn: Decisions | None = None
        self.readouts.display(None)
        self.spectrum.restart()
        self.trends.restart()
        for plot in (self.before, self.after):
            plot.restart(np.zeros(0))
        for chart in self.charts:
            chart.restart()

    def display(self, snapshot: Snapshot, final: bool) -> None:
        view = snapshot.view
        names = [projection.name for projection in view.projections]
        if names != [self.projection.itemText(index) for index in range(self.projection.count())]:
            self.projection.clear()
            self.projection.addItems(names)
        projection = view.projections[self.projection.currentIndex()]
        if (snapshot.epoch, projection.name) != self._showing or (self._drawn and not view.decisions):
            self._showing, self._drawn = (snapshot.epoch, projection.name), None
            for plot in (self.before, self.after):
                plot.restart(view.ideal, projection)
            for chart in self.charts:
                chart.restart()
        if view.decisions and view.decisions is not self._drawn:
            self._drawn = view.decisions
            self.before.add(projection.draw(view.decisions.before))
            self.after.add(projection.draw(view.decisions.after))
            charts = view.decisions.charts() if self.width() >= _NARROW_PX else ()
            for chart, content in zip(self.charts, charts, strict=False):
                chart.display(content)
        self.readouts.display(snapshot.report)
        self.spectrum.display(view, from_monitor="monitor_power_dbfs" in snapshot.report)
        self.trends.add(snapshot, final)
