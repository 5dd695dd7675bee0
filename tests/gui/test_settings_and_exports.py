import csv
import shlex

import numpy as np
import pytest
from PyQt5.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent, QImage
from PyQt5.QtWidgets import QApplication
from window_operator import Operator

from hil.bench import load_bench, parse_changes, presets
from hil.schemes import SCHEMES
from hil_gui import exports
from hil_gui.forms import Forms
from hil_gui.target import Target
from support import ROOT

BENCHES = [
    *((name, {}) for name in presets()),
    *((None, {"scheme.name": name}) for name in SCHEMES),
    (None, {"scheme.name": "pskh", "scheme.shaping": "si", "twin.channel": [["1", "0.1j"], [0, 1]]}),
]


@pytest.mark.parametrize(("name", "changes"), BENCHES)
def test_every_setting_is_shown_and_survives_saving_and_the_command_line(name, changes, qtbot, tmp_path):
    bench = load_bench(name, changes)
    qtbot.addWidget(forms := Forms(bench))
    shown = {}
    for section in bench.tables():
        forms.section.setCurrentText(section)
        shown |= forms.page.texts()
    assert len(shown) == sum(map(len, bench.tables().values()))
    assert load_bench(None, parse_changes(f"{key}={text}" for key, text in shown.items())) == bench
    exports.save_bench(path := tmp_path / "saved.toml", bench)
    assert load_bench(str(path)) == bench
    assert (
        load_bench(None, parse_changes(shlex.split(exports.command_line(Target("", bench)))[3::2])) == bench
    )


def test_a_wrong_value_is_explained_in_place_and_a_right_one_applies(qtbot):
    operator = Operator(qtbot)
    forms, titles = operator.window.forms, operator.window.readouts.titles

    def type_into(key, text):
        operator.pick(forms.section, key.split(".")[0])
        operator.type(forms.page.editors[key], text)

    operator.click(operator.buttons.start_button)
    operator.tab(forms)
    type_into("twin.snr_db", "<b>loud")
    assert "from -50 to 300 dB" in forms.page.notes["twin.snr_db"].text()
    assert not forms.apply_button.isEnabled()
    for key, text in (
        ("twin.snr_db", "20"),
        ("limits.max_evm_percent", "5"),
        ("limits.max_frames_lost", "0"),
    ):
        type_into(key, text)
    operator.click(forms.apply_button)
    assert operator.sees().report["evm_percent"] > 9
    assert [titles[name].text() for name in ("SER", "EVM", "Frames lost")] == [
        "SER",
        "EVM fails",
        "Frames lost passes",
    ]


def test_a_dropped_recording_plays_and_its_plots_and_command_are_exported(qtbot, hil, tmp_path):
    operator, data = Operator(qtbot), QMimeData()
    window, board = operator.window, operator.board
    data.setUrls([QUrl.fromLocalFile(str(ROOT / "captures" / "aptbm-gan-doherty.sigmf-data"))])
    window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    operator.pick(window.controls.lists["scheme.receiver"], "gain")
    shown = operator.sees(lambda _: operator.session.finished, frames=4)
    operator.menu(window.menus.export, "command line")
    words = shlex.split(QApplication.clipboard().text())[1:]
    assert hil(*words, "--json").report["ser"] == shown.report["ser"] > 0

    def export(dock, name):
        operator.click(board.docks[dock].export_button)
        operator.choose_file(tmp_path / name)
        return tmp_path / name

    _, *rows = csv.reader(export("Spectrum", "s.csv").read_text("utf-8").splitlines())
    received = np.array([row[1:] for row in rows if row[0] == "received"], float).T
    assert received == pytest.approx(np.array(board.spectrum.traces[0].getData()))
    points = np.loadtxt(export("After", "p.csv"), delimiter=",", skiprows=1, encoding="utf-8") @ [1, 1j]
    assert points == pytest.approx(shown.view.projections[0].draw(shown.view.decisions.after))
    assert QImage(str(export("ACLR", "a").with_suffix(".png"))).width() == board.trends.aclr.width()
    assert not export("ACLR", "a.doc").exists()
    assert ".png nor .csv" in operator.message
    assert all(len(dock.plot.table()) > 1 for dock in board.docks.values() if dock.offered)
