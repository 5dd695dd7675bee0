import numpy as np
import pytest
from PyQt5.QtCore import Qt
from window_operator import Operator

from hil.amplifier.predistorter import Predistorter
from hil.amplifier.storage import save_predistorter
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from support import ROOT, wait_until


def test_start_change_and_stop(qtbot):
    operator = Operator(qtbot)
    window, board = operator.window, operator.window.dashboard
    operator.click(window.start_button)
    first = operator.sees(frames=20)
    assert "simulated" in window.source_badge.text()
    assert board.before.density.any()
    assert not np.array_equal(board.before.density, board.after.density)
    frequencies, levels = board.spectrum.traces[0].getData()
    assert abs(frequencies[np.argmax(levels)]) < 0.3125
    assert board.spectrum.bands[2].getRegion() == pytest.approx((0.3125, 0.9375), abs=1e-3)
    assert board.trends.upper.yData[-1] == pytest.approx(first.report["aclr_upper_dbc"], abs=0.5)

    window.controls.lists["scheme.receiver"].setCurrentText("gain")
    plain = operator.sees(lambda shown: shown.bench.scheme.receiver == "gain", frames=20)
    assert plain.report["ser"] > 100 * first.report["ser_ci95"][1]
    assert board.trends.measured.yData[-1] == pytest.approx(plain.report["ser"], rel=0.2)

    window.controls.numbers["drive.ibo_db"].setValue(9)
    gentle = operator.sees(lambda shown: shown.report["ibo_db"] == 9)
    assert gentle.report["aclr_upper_dbc"] < plain.report["aclr_upper_dbc"] - 3

    window.controls.lists["scheme.name"].setCurrentText("qam")
    operator.sees(lambda shown: shown.bench.scheme.name == "qam")
    assert window.controls.lists["scheme.order"].currentText() == "16"

    operator.click(window.start_button)
    operator.until(lambda: window.status.text() == "Stopped")
    assert window.transmit_badge.text() == "Transmitter off"


def test_clipping_recovery_is_drawn(qtbot):
    operator = Operator(
        qtbot, None, {"scheme.name": "ofdm", "scheme.receiver": "pafbmp", "twin.pa": "linear"}
    )
    window, (errors, clipping) = operator.window, operator.window.dashboard.charts
    operator.click(window.start_button)
    operator.sees()
    assert (window.controls.numbers["scheme.clip_ratio"].text(), clipping.isVisible()) == ("Off", False)
    window.controls.numbers["scheme.clip_ratio"].setValue(1.6)
    shown = operator.sees(lambda shown: shown.bench.scheme.clip_ratio == 1.6)
    assert [len(trace.xData) for trace in errors.traces] == [
        208,
        shown.report["details"]["reliable_carriers"],
    ]
    assert clipping.traces[0].yData.max() > 5 * np.median(clipping.traces[0].yData)
    window.controls.numbers["scheme.clip_ratio"].setValue(0)
    operator.sees(lambda shown: shown.bench.scheme.clip_ratio is None)
    window.controls.lists["scheme.name"].setCurrentText("qam")
    operator.sees(lambda shown: shown.bench.scheme.name == "qam")
    assert not errors.isVisible()


def test_predistortion_can_be_switched_off_and_on(qtbot, tmp_path):
    save_predistorter(path := tmp_path / "dpd.json", Predistorter.plain(0.5))
    operator = Operator(qtbot, None, {"drive.dpd": str(path), "twin.pa": "rapp-hard"})
    operator.click(operator.window.start_button)
    powers = [operator.sees().report["power_dbfs"]]
    for on in (False, True):
        operator.window.controls.dpd.click()
        powers.append(
            operator.sees(lambda shown, on=on: bool(shown.report["dpd"]) == on).report["power_dbfs"]
        )
    assert powers[1] - 3 > powers[0] == pytest.approx(powers[2], abs=0.1)


def test_each_antenna_has_its_constellation_and_spectrum(qtbot):
    operator = Operator(qtbot, None, {"scheme.name": "pskh"})
    window, board = operator.window, operator.window.dashboard
    operator.click(window.start_button)
    operator.sees()
    left, right = np.split(board.after.density, 2)
    assert (len(board.spectrum.traces), left.sum()) == (2, pytest.approx(right.sum(), rel=0.01))
    window.controls.lists["scheme.shaping"].setCurrentText("sinc2")
    assert (
        operator.sees(lambda shown: shown.bench.scheme.shaping == "sinc2").bench.scheme.receiver == "viterbi"
    )
    assert window.controls.lists["scheme.receiver"].count() == 3


def test_a_recording_opens_and_takes_another_receiver(qtbot, monkeypatch):
    operator = Operator(qtbot)
    window = operator.window
    name = str(ROOT / "captures" / "aptbm-gan-doherty.sigmf-meta")
    monkeypatch.setattr("hil_gui.menus.QFileDialog.getOpenFileName", lambda *_: (name, ""))
    operator.click(window.open_button)
    recorded = operator.sees(frames=4)
    assert "replayed" in window.source_badge.text()
    assert not window.controls.lists["scheme.name"].isEnabled()
    window.controls.lists["scheme.receiver"].setCurrentText("gain")
    plain = operator.sees(lambda shown: shown.bench.scheme.receiver == "gain", frames=4)
    assert plain.report["symbol_errors"] > 10 * recorded.report["symbol_errors"]


def test_a_bad_file_is_a_message_in_plain_text(qtbot, tmp_path):
    window = Operator(qtbot).window
    window.open(str(tmp_path / "<b>gone.sigmf-meta"))
    assert "<b>gone.sigmf-meta" in window.message.text()
    assert window.message.textFormat() == Qt.PlainText


def test_an_amplifier_is_armed_only_after_its_budget_is_confirmed(qtbot):
    with Emulator(TwinSettings(), patient=True) as emulator:
        operator = Operator(qtbot, "pluto-pa", {"radio.uri": emulator.uri})
        window, board = operator.window, emulator.board
        operator.click(window.start_button)
        operator.until(window.arm_button.isEnabled)
        operator.click(window.arm_button)
        for verb, bursts in (("Calibrate", 0), ("Arm", 1)):
            operator.until(lambda verb=verb: verb in operator.answers())
            assert "worst +7.0, limit +10.0 dBm" in window.arming.question.text()
            assert (board.output().silent, sum(moment.burst for moment in board.history)) == (True, bursts)
            operator.click(operator.answers()[verb])
        operator.sees()
        emulator.disconnect()
        operator.until(lambda: window.status.text() == "Stopped")
        assert (emulator.uri in window.message.text(), window.start_button.text()) == (True, "Reconnect")
        assert board.output().silent


def test_a_frozen_window_is_muted(qtbot, monkeypatch):
    monkeypatch.setattr("hil.engine.engine._FROZEN_AFTER_S", 2)
    with Emulator(TwinSettings(), patient=True) as emulator:
        operator = Operator(qtbot, "pluto-loopback", {"radio.uri": emulator.uri})
        operator.window.start(arm=True)
        operator.sees()
        wait_until(lambda: emulator.board.output().silent)  # which handles no events
        operator.until(lambda: "stopped responding" in operator.window.message.text())
        operator.window.close()


def test_a_radio_waits_for_arm_and_is_muted_by_the_button_and_by_closing(qtbot):
    with Emulator(TwinSettings(), patient=True) as emulator:
        operator = Operator(qtbot, "pluto-loopback", {"radio.uri": emulator.uri})
        window, board = operator.window, emulator.board
        operator.click(window.start_button)
        operator.sees(frames=0)
        assert board.output().silent
        for leave in (lambda: operator.click(window.mute_button), window.close):
            epoch = window.shown.epoch
            operator.until(window.arm_button.isEnabled)
            operator.click(window.arm_button)
            operator.sees(lambda shown, epoch=epoch: shown.epoch > epoch)
            assert window.transmit_badge.text() == "TRANSMITTING"
            leave()
            operator.until(lambda: board.output().silent)
