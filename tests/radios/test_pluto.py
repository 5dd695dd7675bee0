import socket
import sys
import time
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest

from hil.dsp.mixing import tone
from hil.radios.base import Setup
from hil.radios.emulator import description
from hil.radios.emulator.emulator import Emulator
from hil.radios.pluto import control
from hil.radios.pluto.radio import Pluto
from hil.radios.settings import RadioSettings
from hil.radios.twin.settings import TwinSettings
from support import DATA, needs_data, wait_until

LINEAR = TwinSettings(pa="linear")


def open_pluto(emulator, channels=1):
    return closing(Pluto(Setup("radio", RadioSettings(uri=emulator.uri), 2e6, 915e6, channels, channels)))


def tones_heard(pluto, channels):
    """Send a different tone on each channel, and return where each receiver finds its strongest."""
    loop = np.array([0.3 * tone(2 * np.pi * 64 * (k + 1) / 4096, 4096) for k in range(channels)])
    pluto.send(lambda: loop, cyclic=True)
    pluto.set_tx_gain(-10)
    pluto.set_rx_gain(35)
    pluto.listen(8192)
    return np.argmax(np.abs(np.fft.fft(pluto.read().samples[:, 4096:])), axis=1).tolist()


@needs_data
@pytest.mark.parametrize(("board", "channels"), [("pluto-revc", 1), ("ad9361-2r2t-fmcomms2", 2)])
def test_real_boards_descriptions(board, channels, hil):
    context = ElementTree.parse(DATA / "radios" / f"{board}-context.xml").getroot()
    with Emulator(LINEAR, patient=True, context=context) as emulator:
        crystal = emulator.board.values[control.PHY, "", "", "xo_correction"]
        report = hil(
            "run", "pluto-loopback", {"radio.uri": emulator.uri}, "--transmit", "--frames", 5, "--json"
        ).report
        assert (report["source"], report["frames"], report["symbol_errors"]) == ("emulated", 5, 0)
        with open_pluto(emulator, channels) as pluto:
            assert tones_heard(pluto, channels) == [64, 128][:channels]
        assert emulator.board.output().silent
        assert emulator.board.values[control.PHY, "", "", "xo_correction"] == crystal


def test_two_channels_keep_their_ports_and_one_leaves_the_other_muted():
    with Emulator(LINEAR, channels=2) as emulator:
        with open_pluto(emulator, 2) as pluto:
            assert tones_heard(pluto, 2) == [64, 128]
        with open_pluto(emulator, 1) as pluto:
            assert tones_heard(pluto, 1) == [64]
            assert emulator.board.queues[control.DAC].ports == [0]
            assert emulator.board.gains_db("OUTPUT") == [-10, -89.75]


def test_two_channels_of_a_stock_pluto_are_refused(emulator):
    with pytest.raises(control.BadInput, match=r"needs 2 channels .* has 1; .*2T2R"):
        open_pluto(emulator, 2)


def test_samples_are_scaled_rounded_and_clipped(emulator):
    with open_pluto(emulator) as pluto:
        pluto.send(lambda: np.array([[0.9 - 1.3j, 1e-4]], np.complex64), cyclic=True)
        assert (emulator.board.queues[control.DAC].waiting[0] * 32768).tolist() == [[29490 - 32767j, 3]]


@pytest.mark.parametrize(("rate", "gain_db"), [(20e6, -9), (20.1e6, -15)])
def test_back_off_is_the_same_either_side_of_the_step_at_20_megasamples(rate, gain_db, emulator, hil):
    changes = {
        "radio.uri": emulator.uri,
        "radio.sample_rate": rate,
        "radio.mode": "cyclic",
        "radio.cyclic_frames": 2,
    }
    heard, listener = [], emulator.air.own
    listener.hear = lambda samples, hear=listener.hear: (heard.append(emulator.air.input_dbm), hear(samples))
    report = hil("run", "pluto-pa", changes, "--transmit", "--frames", 8, "--json").report
    assert (report["radios"]["radio"]["tx_gain_db"], report["ibo_db"]) == (gain_db, 10)
    assert max(heard) == pytest.approx(-20, abs=0.15)


def test_what_another_program_left_behind_is_put_right(emulator):
    board = emulator.board
    left = {
        (control.DAC, "OUTPUT", "altvoltage0", "scale"): ("0.9", 0),
        (control.DAC, "OUTPUT", "voltage0", "sampling_frequency"): ("3840000", 2e6),
        (control.ADC, "INPUT", "voltage0", "sampling_frequency"): ("3840000", 2e6),
        (control.PHY, "DEBUG", "", "loopback"): ("1", 0),
    }
    board.values.update({key: text for key, (text, _) in left.items()})
    with open_pluto(emulator):
        assert {key: float(board.values[key]) for key in left} == {
            key: value for key, (_, value) in left.items()
        }
        assert board.values[control.PHY, "INPUT", "voltage0", "gain_control_mode"] == "manual"
    assert board.values[control.PHY, "", "", "calib_mode"] == "auto"


def test_old_firmware_that_cannot_hold_its_calibration_is_reported():
    context = description.pluto(1)
    context.find(".//*[@name='calib_mode_available']").set("value", "auto manual tx_quad")
    with Emulator(LINEAR, context=context) as emulator, open_pluto(emulator) as pluto:
        assert "calibration burst" in pluto.stream.warnings[0]


def test_overflows_and_underflows_are_counted():
    with Emulator(LINEAR) as emulator, open_pluto(emulator) as pluto:
        pluto.listen(None)
        assert pluto.read().overflows == 0
        wait_until(lambda: emulator.board.status[control.ADC])
        block = pluto.read()
        assert (block.gap, block.overflows) == ("overflow", 1)
        pluto.send(lambda: time.sleep(0.02) or np.zeros((1, 4096), np.complex64), cyclic=False)
        wait_until(lambda: pluto.poll(5))


def test_the_emulator_has_the_traps_of_the_real_radio(emulator):
    """With pyadi-iio used naively, so that the tests above pass for a reason."""
    import adi

    sdr, board = adi.Pluto(control.connect(emulator.uri)), emulator.board
    try:
        sdr.tx_hardwaregain_chan0 = -80
        sdr.sample_rate = 2_000_000
        assert any(moment.burst for moment in board.history)
        assert sdr.tx_hardwaregain_chan0 == -10
        with pytest.raises(OSError, match="Invalid argument"):
            sdr.tx_lo = 5_000_000_000
        sdr.rx_lo, sdr.rx_buffer_size, sdr.gain_control_mode_chan0 = sdr.tx_lo, 65536, "manual"
        sdr.rx_hardwaregain_chan0, sdr.dds_scales, sdr.tx_cyclic_buffer = 30, [0.5] * 4, True
        sdr.tx(np.zeros(1024, complex))
        quiet = np.std(sdr.rx())
        wait_until(lambda: len(board.queues[control.ADC].waiting) >= 3)
        sdr.tx_destroy_buffer()  # the tone generators take over
        levels = [np.std(sdr.rx()) / quiet for _ in range(6)]
        assert max(levels[:3]) < 2  # stale
        assert levels[-1] > 30
    finally:
        sdr.rx_destroy_buffer()
        sdr.tx_destroy_buffer()


@pytest.mark.parametrize("uri", ["none", "ip:", "usb:", "192.168.2.1", "local:"])
def test_an_address_is_never_guessed(uri, hil, monkeypatch):
    monkeypatch.setattr(control, "load_iio", lambda: pytest.fail("libiio would have searched"))
    assert hil("run", "pluto-loopback", {"radio.uri": uri}).refused("radio.uri", "ip:192.168.2.1")


@pytest.mark.parametrize("mute", [False, True])
def test_an_unreachable_radio_is_one_line(mute, hil):
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        if mute:
            nobody.listen()  # it accepts, and then says nothing
        uri = f"ip:127.0.0.1:{nobody.getsockname()[1]}"
        assert hil("run", "pluto-loopback", {"radio.uri": uri}).refused(uri, "check the cable", status=3)


def test_a_missing_library_is_one_line(hil, monkeypatch):
    monkeypatch.setitem(sys.modules, "iio", None)
    assert hil("run", "pluto-loopback", {"radio.uri": "ip:127.0.0.1:1"}).refused("libiio0", "pylibiio==0.25")
