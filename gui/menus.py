"""The menu bar: benches, recordings and exports."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtWidgets import QAction, QApplication, QFileDialog, QMenu

from hil.bench import presets
from hil.errors import HilError

from . import exports
from .plots import Plot

if TYPE_CHECKING:
    from .window import Window


class Menus:
    def __init__(self, window: "Window", settings: QAction) -> None:
        self._window, bar = window, window.menuBar()
        assert bar
        self.bench, self.export, presets_menu = (
            QMenu("&Bench", bar),
            QMenu("&Export", bar),
            QMenu("&Presets", bar),
        )
        self._add(self.bench, "&Open a bench…", partial(self._open, "Benches (*.toml)"), "Ctrl+O")
        self.bench.addMenu(presets_menu)
        for name in presets():
            self._add(presets_menu, name, partial(window.open, name))
        self._add(self.bench, "&Save the bench as…", self._save_bench, "Ctrl+S")
        self.bench.addAction(settings)
        self.bench.addSeparator()
        self._add(self.bench, "Open a &recording…", self.choose_recording)
        self._add(self.bench, "&Quit", window.close, "Ctrl+Q")
        self.export.aboutToShow.connect(self._list_plots)
        self._list_plots()
        bar.addMenu(self.bench)
        bar.addMenu(self.export)

    def _add(self, menu: QMenu, text: str, do: Callable[[], object], keys: str = "") -> None:
        def guarded() -> None:
            try:
                do()
            except HilError as error:
                self._window.say(str(error))

        action = QAction(text, menu)
        action.setShortcut(keys)
        action.triggered.connect(guarded)
        menu.addAction(action)

    def _list_plots(self) -> None:
        self.export.clear()
        self._add(self.export, "Copy the command line", self._copy_command)
        self.export.addSeparator()
        for plot in self._window.dashboard.findChildren(Plot):
            if not plot.isHidden():
                self._add(self.export, f"{plot.title}…", partial(self._export, plot))

    def _open(self, kinds: str) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open", "", kinds)[0]:
            self._window.open(name)

    def choose_recording(self) -> None:
        self._open("SigMF (*.sigmf-meta)")

    def _choose_new(self, suggestion: str, kinds: str) -> Path | None:
        """The name is used just as it is given, so that the dialog's question about replacing holds."""
        name = QFileDialog.getSaveFileName(self._window, "Save", suggestion, kinds)[0]
        return Path(name) if name else None

    def _save_bench(self) -> None:
        if path := self._choose_new("bench.toml", "Benches (*.toml)"):
            exports.save_bench(path, self._window.target.bench)

    def _export(self, plot: Plot) -> None:
        if path := self._choose_new(f"{plot.title}.png", "Image or table (*.png *.csv)"):
            exports.export_plot(plot, path)

    def _copy_command(self) -> None:
        target, clipboard = self._window.target, QApplication.clipboard()
        if clipboard:
            clipboard.setText(exports.command_line(target))
            self._window.say("Copied." + " Add --transmit to it to arm the radio." * target.needs_arming)
