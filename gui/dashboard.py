"""The plots, fed with snapshots."""

import numpy as np
from PyQt5.QtCore import QByteArray, Qt, QTimer
from PyQt5.QtWidgets import QComboBox, QMainWindow, QTabWidget

from hil.engine.scope import Scope, envelope_charts
from hil.engine.snapshot import Snapshot
from hil.measure.report import source_in_words
from hil.schemes.base import Decisions
from hil.schemes.projection import Chart

from . import theme
from .docks import PlotDock
from .plots.chart import ChartPlot
from .plots.constellation import Constellation
from .plots.spectrum import SpectrumPlot, Waterfall
from .plots.trends import Trends

# Rows of stacks. The first of each stack is in front.
_ARRANGEMENT = (
    (("Before", "Second"), ("After",), ("Spectrum",)),
    (("AM/AM", "AM/PM", "CCDF", "Chart", "Chart 2"), ("SER", "Result"), ("ACLR", "Waterfall", "Result 2")),
)
_OCCASIONAL = ("Second", "Chart", "Chart 2", "Result", "Result 2")
_CHARTS_EVERY_MS, _FIRST_CHARTS_MS = 180, 40
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Dashboard(QMainWindow):
    def __init__(self) -> None:
        super().__init__(flags=Qt.WindowType.Widget)
        self.before = Constellation("Before reconstruction", theme.ORANGE)
        self.after = Constellation("After reconstruction", theme.BLUE)
        self.second = Constellation("Second receiver", theme.PINK)
        self.spectrum, self.waterfall, self.trends = SpectrumPlot(), Waterfall(), Trends()
        self.ccdf = ChartPlot("CCDF", (-1, 1), fixed_x=True)
        self.gain, self.phase = ChartPlot("AM/AM", fixed_x=True), ChartPlot("AM/PM", fixed_x=True)
        self.charts, self.results = (
            (ChartPlot(), ChartPlot()),
            (ChartPlot(legend_at=(-1, 1)), ChartPlot(legend_at=(-1, 1))),
        )
        self.projection = QComboBox()  # the window places it among its controls
        self.projection.setToolTip("How the constellations are drawn")
        plots = {
            **{"Before": self.before, "After": self.after, "Second": self.second},
            **{"Spectrum": self.spectrum, "Waterfall": self.waterfall},
            **{"SER": self.trends.ser, "ACLR": self.trends.aclr},
            **{"AM/AM": self.gain, "AM/PM": self.phase, "CCDF": self.ccdf},
            **dict(zip(_OCCASIONAL[1:], (*self.charts, *self.results), strict=True)),
        }
        self.docks = {
            name: PlotDock(name, plot, self.spectrum.tools if plot is self.spectrum else ())
            for name, plot in plots.items()
        }
        for chart, axes in zip((self.ccdf, self.gain, self.phase), envelope_charts(), strict=True):
            chart.display(axes)
        self._chart_timer = QTimer(self)
        self._chart_timer.setSingleShot(True)
        self._chart_timer.timeout.connect(self._draw_charts)
        self.setDockNestingEnabled(True)
        self.setAnimated(False)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.South)
        self.arrange()
        for name in _OCCASIONAL:
            self.docks[name].offer(False)
        self.restart()

    def arrange(self) -> None:
        """As at the first start."""
        for dock in self.docks.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        top, bottom = ([self.docks[stack[0]] for stack in row] for row in _ARRANGEMENT)
        self.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, top[0])
        top[0].show()
        splits = [
            (top[0], bottom[0], _DOWN),
            *((row[k], row[k + 1], _ACROSS) for row in (top, bottom) for k in (0, 1)),
        ]
        for first, second, way in splits:
            self.splitDockWidget(first, second, way)
            second.show()
        for front, *behind in (stack for row in _ARRANGEMENT for stack in row):
            for name in behind:
                self.tabifyDockWidget(self.docks[front], self.docks[name])
                self.docks[name].setVisible(self.docks[name].offered)
            self.docks[front].raise_()
        self.resizeDocks([top[0], bottom[0]], [550, 450], _DOWN)
        self.resizeDocks(top, [310, 310, 400], _ACROSS)
        self.resizeDocks(bottom, [370, 270, 380], _ACROSS)

    def restore(self, state: QByteArray) -> None:
        self.restoreState(state)
        for name in _OCCASIONAL:
            self.docks[name].setVisible(self.docks[name].offered)

    def restart(self) -> None:
        for name in ("SER", "ACLR") if self.docks["Result"].offered else ():
            self.docks[name].raise_()
        self.trends.restart()
        self.waterfall.restart()
        self.clear()

    def clear(self) -> None:
        """All but the plots against time, which are a history."""
        self._showing = (0, "")  # epoch and projection
        self._drawn: Decisions | None = None
        self._charted: Decisions | None = None
        self._to_chart: Snapshot | None = None
        self._scope, self._seconds = Scope(), 0.0
        self._chart_timer.stop()
        for plot in (self.before, self.after, self.second):
            plot.restart(np.zeros(0))
        for other in (self.spectrum, self.ccdf, self.gain, self.phase, *self.charts):
            other.restart()

    def display(self, snapshot: Snapshot, final: bool) -> None:
        view, origin = snapshot.view, source_in_words(snapshot.report)
        if origin != self.waterfall.origin:  # one history must not mix the twin with a radio
            self.trends.restart()
            self.waterfall.restart()
            for plot in (dock.plot for dock in self.docks.values() if dock.plot not in self.results):
                plot.origin = origin
        if self._showing[0] not in (0, snapshot.epoch):
            self.clear()
        self._scope.add_spectra(view)
        self.spectrum.display(view, self._scope, from_monitor="monitor_power_dbfs" in snapshot.report)
        if spectrum := self._scope.averaged(6):
            passed_s = snapshot.seconds - (self._seconds if snapshot.seconds >= self._seconds else 0)
            self.waterfall.add(spectrum, passed_s, self.spectrum.levels_db)
        self._seconds = snapshot.seconds
        self.trends.add(snapshot, final)
        self._draw_points(snapshot, final)

    def _draw_points(self, snapshot: Snapshot, final: bool) -> None:
        view, compared = snapshot.view, snapshot.report["compared"]
        names = [projection.name for projection in view.projections]
        if names != [self.projection.itemText(index) for index in range(self.projection.count())]:
            self.projection.clear()
            self.projection.addItems(names)
        projection = view.projections[self.projection.currentIndex()]
        if (snapshot.epoch, projection.name) != self._showing or (self._drawn and not view.decisions):
            self._showing, self._drawn = (snapshot.epoch, projection.name), None
            self._charted = None
            for plot in (self.before, self.after, self.second):
                plot.restart(view.ideal, projection)
            for chart in (*self.charts, self.gain, self.phase):
                chart.restart()
            self.after.retitle(f"After: {snapshot.bench.scheme.receiver}")
            self.second.retitle(f"After: {compared['receiver']}" if compared else "Second receiver")
            self.docks["Second"].offer(bool(compared))
        if view.decisions and view.decisions is not self._drawn:
            self._drawn = view.decisions
            self.before.add(projection.draw(view.decisions.before))
            self.after.add(projection.draw(view.decisions.after))
            if view.rival:
                self.second.add(projection.draw(view.rival.after))
        self._to_chart = snapshot
        if final:
            self._draw_charts()
        elif not self._chart_timer.isActive():  # in a turn of their own, or a change would pause the window
            self._chart_timer.start(_CHARTS_EVERY_MS if self._charted else _FIRST_CHARTS_MS)

    def _draw_charts(self) -> None:
        if (
            (snapshot := self._to_chart)
            and (decisions := snapshot.view.decisions)
            and decisions is not self._charted
        ):
            self._charted = decisions
            self._offer("Chart", self.charts, decisions.charts())
            envelope = self._scope.add_frame(snapshot.view, snapshot.report["ibo_db"])
            for chart, content in zip((self.ccdf, self.gain, self.phase), envelope or (), strict=False):
                chart.display(content)

    def _offer(self, name: str, plots: tuple[ChartPlot, ChartPlot], charts: tuple[Chart, ...]) -> None:
        for index, dock in ((1, f"{name} 2"), (0, name)):  # so that the first ends up in front
            plot = plots[index]
            plot.display(charts[index]) if index < len(charts) else plot.restart()
            self.docks[dock].offer(index < len(charts))

    def show_results(self, charts: tuple[Chart, ...], origin: str) -> None:
        """A procedure's curves."""
        for plot in self.results:
            plot.origin = origin
        self._offer("Result", self.results, charts)
