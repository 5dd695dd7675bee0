"""The menu bar: benches, recordings, plots and exports."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAction, QApplication, QFileDialog, QMenu

from hil.bench import presets

from . import exports
from .plots.base import Plot

if TYPE_CHECKING:
    from .window import Window

_BENCHES = ["Benches (*.toml)"]


class Menus:
    def __init__(self, window: "Window") -> None:
        self._window, bar = window, window.menuBar()
        assert bar
        self.dialog: QFileDialog | None = None
        self.bench, self.view, self.export, self.presets = (
            QMenu(title, bar) for title in ("&Bench", "&View", "&Export", "&Presets")
        )
        self._add(self.bench, "&Open a bench…", partial(self._open, _BENCHES), "Ctrl+O")
        self.bench.addMenu(self.presets)
        for name in presets():
            self._add(self.presets, name, partial(window.open, name))
        self._add(self.bench, "&Save the bench as…", self._save_bench, "Ctrl+S")
        self.bench.addSeparator()
        self._add(self.bench, "Open a &recording…", self.choose_recording)
        self._add(self.bench, "Choose the &folder for recordings and results…", self._choose_folder)
        self.bench.addSeparator()
        self._add(self.bench, "&Quit", window.close, "Ctrl+Q")
        for dock in window.dashboard.docks.values():
            self.view.addAction(dock.toggleViewAction())
            dock.export_wanted.connect(self._export)
        self.view.addSeparator()
        self._add(self.view, "&Reset the layout", window.dashboard.arrange)
        self.export.aboutToShow.connect(self._list_plots)
        self._list_plots()
        for menu in (self.bench, self.view, self.export):
            bar.addMenu(menu)

    def _add(self, menu: QMenu, text: str, do: Callable[[], object], keys: str = "") -> None:
        action = QAction(text, menu)
        action.setShortcut(keys)
        action.triggered.connect(lambda: self._window.attempt(do))
        menu.addAction(action)

    def _list_plots(self) -> None:
        self.export.clear()
        self._add(self.export, "Copy the command line", self._copy_command)
        self.export.addSeparator()
        for dock in self._window.dashboard.docks.values():
            if dock.offered:
                self._add(self.export, f"{dock.plot.title}…", partial(self._export, dock.plot))

    def _choose(self, title: str, kinds: list[str], then: Callable[[Path], object]) -> QFileDialog:
        """Qt's own dialog, and not modal: any other kind would keep Esc and the mouse from Mute."""
        if self.dialog:
            self.dialog.deleteLater()
        self.dialog = dialog = QFileDialog(self._window, title, str(self._window.session.folder))
        dialog.setOption(QFileDialog.DontUseNativeDialog)
        dialog.setWindowModality(Qt.WindowModality.NonModal)
        dialog.setNameFilters(kinds)
        dialog.fileSelected.connect(lambda name: self._window.attempt(partial(then, Path(name))))
        dialog.show()
        return dialog

    def _open(self, kinds: list[str]) -> None:
        self._choose("Open", kinds, lambda path: self._window.open(str(path))).setFileMode(
            QFileDialog.ExistingFile
        )

    def choose_recording(self) -> None:
        self._open(["SigMF (*.sigmf-meta)"])

    def _choose_folder(self) -> None:
        session = self._window.session
        dialog = self._choose("Folder", [], lambda path: setattr(session, "folder", path))
        dialog.setFileMode(QFileDialog.Directory)
        dialog.setOption(QFileDialog.ShowDirsOnly)

    def _save_as(self, name: str, kinds: list[str], write: Callable[[Path], object]) -> None:
        dialog = self._choose("Save", kinds, write)
        dialog.setAcceptMode(QFileDialog.AcceptSave)
        dialog.setDefaultSuffix(Path(name).suffix[1:])
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kind[kind.index("*.") + 2 : -1]))
        dialog.selectFile(name)

    def _save_bench(self) -> None:
        self._save_as(
            "bench.toml", _BENCHES, lambda path: exports.save_bench(path, self._window.session.target.bench)
        )

    def _export(self, plot: Plot) -> None:
        """The plot as it was when this was asked for."""
        picture = exports.Picture(plot)
        name = "-".join(plot.title.lower().replace("/", " ").replace(":", "").split())
        self._save_as(f"{name}.png", ["Image (*.png)", "Table (*.csv)"], picture.save)

    def _copy_command(self) -> None:
        target, clipboard = self._window.session.target, QApplication.clipboard()
        if clipboard:
            clipboard.setText(exports.command_line(target))
            self._window.say("Copied." + " Add --transmit to it to arm the radio." * target.needs_arming)
