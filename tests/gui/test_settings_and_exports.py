import csv
import shlex

import numpy as np
import pytest
from PyQt5.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent, QImage
from PyQt5.QtWidgets import QApplication, QFileDialog
from window_operator import Operator

from hil.bench import load_bench, parse_changes, presets
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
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


def type_into(operator, key, text):
    forms = operator.window.forms
    forms.section.setCurrentText(key.split(".")[0])
    forms.editors[key].selectAll()
    operator.qtbot.keyClicks(forms.editors[key], text)


def choose(menu, text):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if text in action.text()).trigger()


@pytest.mark.parametrize(("name", "changes"), BENCHES)
def test_every_setting_is_shown_and_survives_saving_and_the_command_line(name, changes, qtbot, tmp_path):
    bench = load_bench(name, changes)
    qtbot.addWidget(forms := Forms(bench))
    shown = {}
    for section in bench.tables():
        forms.section.setCurrentText(section)
        shown |= {key: getattr(one, "currentText", None) or one.text for key, one in forms.editors.items()}
        shown |= {key: shown[key]() for key in forms.editors}
    assert len(shown) == sum(map(len, bench.tables().values()))
    assert load_bench(None, parse_changes(f"{key}={text}" for key, text in shown.items())) == bench
    exports.save_bench(path := tmp_path / "saved.toml", bench)
    assert load_bench(str(path)) == bench
    assert (
        load_bench(None, parse_changes(shlex.split(exports.command_line(Target("", bench)))[3::2])) == bench
    )


def test_a_wrong_value_is_explained_in_place_and_a_right_one_applies(qtbot):
    operator = Operator(qtbot)
    window, forms, titles = operator.window, operator.window.forms, operator.window.dashboard.readouts.titles
    operator.click(window.start_button)
    operator.click(window.settings_button)
    type_into(operator, "twin.snr_db", "<b>loud")
    assert ("from -50 to 300 dB" in forms.notes["twin.snr_db"].text(), forms.apply_button.isEnabled()) == (
        True,
        False,
    )
    for key, text in (
        ("twin.snr_db", "20"),
        ("limits.max_evm_percent", "5"),
        ("limits.max_frames_lost", "0"),
    ):
        type_into(operator, key, text)
    operator.click(forms.apply_button)
    assert operator.sees(lambda shown: shown.bench.twin.snr_db == 20).report["evm_percent"] > 9
    assert [titles[name].text() for name in ("SER", "EVM", "Frames lost")] == [
        "SER",
        "EVM fails",
        "Frames lost passes",
    ]


def test_the_wiring_cannot_be_edited_while_transmitting(qtbot):
    with Emulator(TwinSettings(), patient=True) as emulator:
        operator = Operator(qtbot, "pluto-loopback", {"radio.uri": emulator.uri})
        window, forms = operator.window, operator.window.forms
        window.start(arm=True)
        operator.sees()
        operator.click(window.settings_button)
        type_into(operator, "amplifier.attenuation_db", "50")
        operator.click(forms.apply_button)
        assert "mute first" in forms.notes["amplifier.attenuation_db"].text()
        operator.click(window.mute_button)
        operator.until(lambda: not forms.armed)
        operator.click(forms.apply_button)
        operator.sees(lambda shown: shown.bench.amplifier.attenuation_db == 50, frames=0)
        assert emulator.board.output().silent
        window.close()


def test_a_dropped_recording_plays_and_its_plots_and_command_are_exported(qtbot, hil, tmp_path, monkeypatch):
    operator, data = Operator(qtbot), QMimeData()
    window, board = operator.window, operator.window.dashboard
    data.setUrls([QUrl.fromLocalFile(str(ROOT / "captures" / "aptbm-gan-doherty.sigmf-data"))])
    window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    window.controls.lists["scheme.receiver"].setCurrentText("gain")
    shown = operator.sees(
        lambda shown: shown.bench.scheme.receiver == "gain" and not window.running, frames=4
    )
    choose(window.menus.export, "command line")
    assert (
        hil(*shlex.split(QApplication.clipboard().text())[1:], "--json").report["ser"]
        == shown.report["ser"]
        > 0
    )

    def export(plot, name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / name), ""))
        choose(window.menus.export, plot)
        return tmp_path / name

    _, *rows = csv.reader(export("spectrum", "s.csv").read_text().splitlines())
    assert (
        pytest.approx(np.array(board.spectrum.traces[0].getData()))
        == np.array([row[1:] for row in rows], float).T
    )
    points = np.loadtxt(export("After", "p.csv"), delimiter=",", skiprows=1) @ [1, 1j]
    assert points == pytest.approx(shown.view.projections[0].draw(shown.view.decisions.after))
    assert QImage(str(export("ACLR", "a.png"))).size() == board.trends.aclr.size()
    assert not export("ACLR", "a.doc").exists()
    assert ".png nor .csv" in window.message.text()
