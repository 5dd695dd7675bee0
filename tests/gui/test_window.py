import numpy as np
import pytest
from PyQt5.QtCore import Qt
from window_operator import Operator

from hil.schemes import SCHEMES


def test_start_change_and_stop(qtbot):
    operator = Operator(qtbot)
    window, board, buttons = operator.window, operator.board, operator.buttons
    operator.click(buttons.start_button)
    operator.until(lambda: "compiles" in operator.status and window.status.busy.isVisible())
    first = operator.sees(frames=20)
    assert "simulated" in buttons.source_badge.text()
    assert board.before.density.any()
    assert not np.array_equal(board.before.density, board.after.density)
    frequencies, levels = board.spectrum.traces[0].getData()
    assert abs(frequencies[np.argmax(levels)]) < 0.3125
    assert board.spectrum.bands[2].getRegion() == pytest.approx((0.3125, 0.9375), abs=1e-3)
    assert board.trends.upper.yData[-1] == pytest.approx(first.report["aclr_upper_dbc"], abs=0.5)
    operator.until(lambda: "%" in operator.status)
    assert operator.status.startswith("Locked")

    operator.pick(window.controls.lists["scheme.receiver"], "gain")
    assert not board.after.density.any()
    plain = operator.sees(frames=20)
    assert plain.report["ser"] > 100 * first.report["ser_ci95"][1]
    assert board.trends.measured.yData[-1] == pytest.approx(plain.report["ser"], rel=0.2)

    operator.type(window.controls.numbers["drive.ibo_db"], 9, enter=True)
    assert operator.sees().report["aclr_upper_dbc"] < plain.report["aclr_upper_dbc"] - 3

    operator.click(buttons.mute_button)
    operator.sees(lambda shown: not shown.locked)
    assert (board.after.density.any(), buttons.transmit_badge.text()) == (False, "Transmitter off")
    operator.pick(window.controls.lists["scheme.name"], "qam")
    assert not operator.sees(frames=0).transmitting
    operator.click(buttons.arm_button)
    operator.sees()

    operator.click(buttons.start_button)
    operator.until(lambda: operator.status == "Stopped")
    assert buttons.transmit_badge.text() == "Transmitter off"


def test_each_scheme_is_drawn_on_its_ideal_points(qtbot):
    operator = Operator(qtbot, None, {"twin.pa": "linear"})
    window, board = operator.window, operator.board
    operator.start(frames=1)
    for name in SCHEMES:
        operator.pick(window.controls.lists["scheme.name"], name)
        shown = operator.sees(frames=3)
        assert (shown.bench.scheme.name, shown.report["symbol_errors"]) == (name, 0)
        assert len(board.spectrum.traces) == (2 if name in ("pskh", "cip") else 1)
        operator.until(board.ccdf.curves)
        assert board.docks["Chart"].isVisible() == (name == "ofdm")
        for view, projection in enumerate(shown.view.projections):
            operator.pick(board.projection, projection.name)
            drawn = np.array(board.after.table()[1:401]) @ [1, 1j]
            ideal = projection.draw(shown.view.ideal)
            misses = np.abs(drawn[:, None] - ideal).min(axis=1)
            # A precoder pushes the outer points outwards on purpose.
            assert np.quantile(misses, 0.2 if name == "cip" else 0.9) < 0.05, (name, view)


def test_two_receivers_are_compared_on_the_same_frames(qtbot, hil):
    operator = Operator(qtbot)
    window, board = operator.window, operator.board
    operator.start(frames=1)
    operator.pick(window.controls.lists["scheme.compare"], "gain")
    report = operator.sees(frames=20).report
    alone = hil("run", {"scheme.receiver": "gain"}, "--frames", report["frames"], "--json").report
    assert report["compared"]["symbols"] == report["symbols"]
    assert report["compared"]["ser"] == pytest.approx(alone["ser"], rel=0.1)  # 8 sigma of 7,000 errors
    assert report["compared"]["ser"] > 100 * report["ser_ci95"][1]
    assert board.trends.second.yData[-1] == pytest.approx(alone["ser"], rel=0.2)
    assert f"{report['compared']['ser']:.2e}" in window.readouts.compared.text()
    assert (board.docks["Second"].isVisible(), board.second.title) == (True, "After: gain")
    view = operator.session.shown.view
    assert np.array(board.second.table()[1:]) @ [1, 1j] == pytest.approx(
        view.projections[0].draw(view.rival.after)
    )
    operator.pick(window.controls.lists["scheme.compare"], "off")
    operator.sees(frames=1)
    assert not board.docks["Second"].isVisible()


def test_clipping_recovery_is_drawn(qtbot):
    changes = {"scheme.name": "ofdm", "scheme.receiver": "pafbmp", "twin.pa": "linear"}
    operator = Operator(qtbot, None, changes)
    ratio, (errors, clipping) = operator.window.controls.numbers["scheme.clip_ratio"], operator.board.charts
    operator.start(frames=1)
    assert (ratio.text(), clipping.isVisible()) == ("Off", False)
    operator.type(ratio, 1.6, enter=True)
    operator.sees(frames=1)
    operator.click(operator.buttons.start_button)
    operator.until(lambda: operator.status == "Stopped")
    shown = operator.session.shown
    assert [len(trace.xData) for trace in errors.traces] == [
        208,
        shown.report["details"]["reliable_carriers"],
    ]
    assert clipping.traces[0].yData.max() > 5 * np.median(clipping.traces[0].yData)
    ratio.setValue(0)
    assert operator.start(frames=1).bench.scheme.clip_ratio is None


def test_a_bad_file_is_a_message_in_plain_text(qtbot, tmp_path):
    window = Operator(qtbot).window
    window.open(str(tmp_path / "<b>gone.sigmf-meta"))
    assert "<b>gone.sigmf-meta" in window.message.text()
    assert window.message.textFormat() == Qt.PlainText


def test_the_layout_is_remembered_and_a_damaged_memory_is_ignored(qtbot, tmp_path):
    first = Operator(qtbot, memory=(path := tmp_path / "new" / "window.json"))
    first.menu(first.window.menus.view, "CCDF")
    first.board.docks["Spectrum"].setFloating(True)
    first.window.close()

    def state(operator):
        return operator.board.docks["CCDF"].isHidden(), operator.board.docks["Spectrum"].isFloating()

    second = Operator(qtbot, memory=path)
    assert state(second) == (True, True)
    second.menu(second.window.menus.view, "Reset")
    assert state(second) == (False, False)
    for damaged in ("{", '{"window": 1, "plots": []}', '{"window": "AAAA", "plots": "AAAA"}'):
        path.write_text(damaged)
        assert state(Operator(qtbot, memory=path)) == (False, False)
