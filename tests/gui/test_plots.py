import numpy as np
import pytest
from PyQt5.QtCore import QPointF, Qt
from window_operator import Operator

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.shared import steady_gains
from hil.schemes.projection import Chart, Series
from hil_gui.plots.chart import ChartPlot


def curve(plot, name):
    return np.array([row[1:] for row in plot.table()[1:] if row[0] == name]).T


@pytest.mark.parametrize(
    "changes", [{"scheme.name": "ofdm"}, {"scheme.name": "pskh", "twin.channel": "coupled"}]
)
def test_am_am_and_am_pm_show_the_amplifier_s_own_curve(qtbot, changes):
    operator = Operator(
        qtbot, None, {"twin.pa": "saleh", "drive.ibo_db": 8, "twin.impairments": "none", **changes}
    )
    operator.start(frames=1)
    operator.until(operator.board.gain.curves)
    sizes, gains = steady_gains(load_amplifier("saleh"))
    for plot, true, tolerance in (
        (operator.board.gain, 20 * np.log10(np.abs(gains)), 0.15),
        (operator.board.phase, np.degrees(np.angle(gains)), 1.0),
    ):
        levels_db, drawn = curve(plot, "mean")
        expected = np.interp(10 ** (levels_db / 20), sizes, true)
        assert np.ptp(expected) > 8 * tolerance
        assert drawn[8:] == pytest.approx((expected - np.median(expected[:8]))[8:], abs=tolerance)


def test_the_spectrum_s_tools_the_waterfall_and_the_ccdf(qtbot):
    operator = Operator(qtbot, None, {"scheme.name": "ofdm", "twin.pa": "rapp-hard", "twin.cfo_hz": 40e3})
    board, plot = operator.board, operator.board.spectrum
    operator.click(plot.max_hold)
    operator.start(frames=40)
    operator.click(operator.buttons.start_button)
    operator.until(lambda: operator.status == "Stopped")

    offsets, received = curve(plot, "received")
    inside, beside = np.abs(offsets - 0.04) < 0.19, np.abs(offsets - 0.04 - 0.4) < 0.05
    drive = np.interp(offsets, *curve(plot, "drive"))
    assert np.mean((received - drive)[inside]) == pytest.approx(0, abs=0.2)
    assert (received - drive)[beside].min() > 20
    assert np.all(curve(plot, "max")[1] >= received)
    # A frame is 29 blocks of noise, whose mean power spreads by 4.34 dB over the root of their number.
    for frames, text in ((1, "1 frame"), (8, "8 frames")):
        operator.pick(plot.average, text)
        assert np.std(curve(plot, "received")[1][inside]) == pytest.approx(
            4.34 / (29 * frames) ** 0.5, rel=0.3
        )

    place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(0.5, -60)))
    qtbot.mouseClick(plot.viewport(), Qt.LeftButton, pos=place)
    assert plot.marker.value() == pytest.approx(0.5, abs=0.02)
    assert f"{received[np.argmin(np.abs(offsets - plot.marker.value()))]:.1f} dBFS" in plot.reading.text

    header, *_, newest = board.waterfall.table()
    assert np.interp(offsets[inside], header[1:], newest[1:]).mean() == pytest.approx(
        received[inside].mean(), abs=0.3
    )
    levels, shares = curve(board.ccdf, "drive")
    assert np.interp(6, levels, shares) == pytest.approx(np.exp(-(10**0.6)), rel=0.35)  # OFDM is Gaussian
    assert curve(board.ccdf, "received")[0].max() < 5  # and the amplifier has cut its peaks

    operator.click(board.docks["Spectrum"].freeze_button)
    operator.type(operator.window.controls.numbers["drive.ibo_db"], 12, enter=True)
    operator.start()
    assert curve(plot, "received, frozen")[1] == pytest.approx(received)
    assert (received - curve(plot, "received")[1])[beside].min() > 15
    operator.click(board.docks["Spectrum"].freeze_button)
    assert not plot.frozen


def test_a_chart_that_is_emptied_is_painted_again(qtbot):
    qtbot.addWidget(plot := ChartPlot())
    plot.display(Chart("", "", "", (Series("", np.arange(9.0), np.arange(9.0)),)))
    plot.show()
    qtbot.wait(100)
    with qtbot.waitSignal(plot.scene().changed, timeout=5000):
        plot.restart()
    assert not plot.curves()
