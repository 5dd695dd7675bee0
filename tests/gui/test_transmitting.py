"""The window on an emulated Pluto."""

import threading

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QMessageBox
from window_operator import Operator

from hil.bench import load_bench
from hil.engine.analysis import Analysis
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from support import SHORT_FRAMES, wait_until


@pytest.fixture
def emulator():
    with Emulator(TwinSettings(), patient=True) as emulator:
        yield emulator


@pytest.fixture
def at(qtbot, emulator):
    made = []

    def open_window(preset):
        made.append(Operator(qtbot, preset, {"radio.uri": emulator.uri, **SHORT_FRAMES}))
        return made[-1]

    yield open_window
    made[-1].window.close()


def test_an_amplifier_is_armed_only_after_its_budget_is_confirmed_and_a_lost_radio_reconnects_muted(
    at, emulator
):
    operator, board = at("pluto-pa"), emulator.board
    operator.click(operator.buttons.start_button)
    operator.click(operator.buttons.arm_button)
    for verb, bursts in (("Calibrate", 0), ("Arm", 1)):
        operator.until(lambda verb=verb: verb in operator.answers())
        assert (board.output().silent, sum(moment.burst for moment in board.history)) == (True, bursts)
        assert "worst +7.0, limit +10.0 dBm" in operator.answer(verb)
    operator.sees()
    assert operator.buttons.source_badge.text() == "Source: emulated"
    emulator.disconnect()
    operator.until(lambda: operator.buttons.start_button.text() == "Reconnect")
    assert (emulator.uri in operator.message, board.output().silent) == (True, True)
    operator.click(operator.buttons.start_button)
    assert not operator.sees(frames=0).transmitting
    assert (operator.message, board.output().silent) == ("", True)


def test_every_way_of_muting_works_even_while_the_engine_is_busy(at, emulator, qtbot, monkeypatch):
    operator, board = at("pluto-loopback"), emulator.board
    window, free, push = operator.window, threading.Event(), Analysis.push
    monkeypatch.setattr(Analysis, "push", lambda *arguments: (free.wait(), push(*arguments))[1])
    free.set()
    operator.start(frames=0)
    operator.click(operator.buttons.arm_button)
    operator.answer("Cancel")
    assert not any(moment.burst for moment in board.history)

    def escape_from_a_file_dialog():
        operator.click(operator.buttons.open_button)
        window.menus.dialog.activateWindow()
        operator.until(window.menus.dialog.isActiveWindow)
        qtbot.keyClick(window.menus.dialog, Qt.Key_Escape)

    def escape_from_a_modal_box():
        box = QMessageBox(QMessageBox.Question, "", "Replace it?", QMessageBox.No, window, modal=True)
        box.show()
        qtbot.wait(50)
        QTest.keyClick(box.windowHandle(), Qt.Key_Escape)

    for leave in (
        escape_from_a_modal_box,
        lambda: operator.click(operator.buttons.mute_button),
        escape_from_a_file_dialog,
        window.close,
    ):
        epoch = operator.session.shown.epoch
        operator.click(operator.buttons.arm_button)
        assert "receiver" in operator.answer("Arm")
        operator.sees(lambda shown, epoch=epoch: shown.epoch > epoch)
        assert (operator.buttons.transmit_badge.text(), board.output().silent) == ("TRANSMITTING", False)
        if leave != window.close:
            free.clear()
        try:
            leave()
            operator.until(lambda: board.output().silent)
        finally:
            free.set()


def test_the_wiring_cannot_be_edited_while_transmitting_and_a_frozen_window_is_muted(
    at, emulator, monkeypatch
):
    operator = at("pluto-loopback")
    forms = operator.window.forms
    operator.session.start(arm=True)
    operator.sees()
    operator.type(operator.window.controls.numbers["radio.tx_gain_db"], "-2")  # and never the 0 of -20
    operator.tab(forms)
    assert operator.session.target.bench.radio.tx_gain_db < -2
    wired = operator.session.target.bench.changed({"radio.full_scale_dbm": -7})
    operator.session.engine.change(wired)
    operator.until(lambda: "mute first" in operator.message)
    operator.pick(forms.section, "amplifier")
    operator.type(forms.page.editors["amplifier.attenuation_db"], "50")
    operator.click(forms.apply_button)
    assert "mute first" in forms.page.notes["amplifier.attenuation_db"].text()

    monkeypatch.setattr("hil.engine.supervision._FROZEN_AFTER_S", 0.5)
    wait_until(lambda: emulator.board.output().silent)  # which handles no events
    operator.until(lambda: "stopped responding" in operator.message and not forms.armed)
    operator.click(forms.apply_button)
    assert operator.sees(frames=0).bench.amplifier.attenuation_db == 50
    assert emulator.board.output().silent


@pytest.mark.parametrize("how", ["mute", "close", "freeze"])
def test_a_procedure_asks_before_it_transmits_and_never_arms_again_after_a_mute(
    at, emulator, tmp_path, how, monkeypatch
):
    operator, board = at("pluto-pa"), emulator.board
    panel, operator.session.folder = operator.window.procedures, tmp_path
    operator.tab(panel)
    operator.type(panel.page.editors["option.vary"], "drive.ibo_db=12,11,10")
    operator.type(panel.page.editors["option.max_symbols"], "1e9")
    operator.click(panel.run_button)
    if how == "mute":
        operator.answer("Cancel")
        operator.click(panel.run_button)
    operator.until(lambda: "Calibrate" in operator.answers())
    assert not any(moment.burst for moment in board.history)
    assert "OFF" in operator.answer("Calibrate")
    question = operator.answer("Arm")
    assert ("ON" in question, "input: mean -20.0" in question) == (True, True)  # at 10 dB, the hardest
    operator.sees(frames=1)
    assert (operator.buttons.transmit_badge.text(), board.output().silent) == ("TRANSMITTING", False)
    if how == "freeze":
        monkeypatch.setattr("hil.engine.supervision._FROZEN_AFTER_S", 0.3)
    else:
        operator.click(operator.buttons.mute_button) if how == "mute" else operator.window.close()
    wait_until(lambda: board.output().silent)
    muted_at = len(board.history)
    if how != "close":
        operator.until(lambda: ("cancelled" if how == "mute" else "stopped responding") in operator.message)
    assert all(moment.silent for moment in list(board.history)[muted_at - 1 :])


def test_arming_holds_only_for_the_settings_that_it_was_asked_for(qtbot, emulator):
    operator = Operator(qtbot, None, SHORT_FRAMES)
    session, twin = operator.session, operator.start(frames=1).bench
    session.take(load_bench("pluto-pa", {"radio.uri": emulator.uri}))
    session.arm()
    assert "under way" in operator.message
    session.engine.calibrate(twin)
    session.engine.arm(twin)
    operator.sees(lambda shown: "arm again" in operator.message, frames=0)
    assert not any(moment.burst or moment.buffer for moment in emulator.board.history)
    assert len(operator.board.trends.upper.xData or ()) == 0  # the twin's history is not the radio's
    operator.window.close()


def test_a_radio_that_did_not_confirm_its_mute_is_not_forgotten(at, emulator, monkeypatch):
    operator = at("pluto-loopback")
    operator.session.start(arm=True)
    operator.sees()
    with monkeypatch.context() as deaf:
        deaf.setattr("hil.radios.pluto.radio.Pluto._silence", lambda _: False)
        operator.click(operator.buttons.start_button)
        operator.until(lambda: "may still be transmitting" in operator.message and operator.session.failed)
        operator.window.open("twin")
        operator.sees(frames=1)
    assert operator.buttons.transmit_badge.text() == "MAY BE TRANSMITTING"
    operator.click(operator.buttons.mute_button)
    operator.until(lambda: operator.buttons.transmit_badge.text() == "Transmitter off")
    assert emulator.board.output().silent
