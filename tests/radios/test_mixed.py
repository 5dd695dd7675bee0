"""Benches of several radios, and the RTL-SDR through the real pyrtlsdr."""

import json
import subprocess
import sys
import time
from contextlib import closing

import pytest
import sigmf

from hil.errors import Fault
from hil.radios.base import Setup
from hil.radios.rtlsdr import RtlSdr
from hil.radios.settings import DeviceSettings
from support import wait_until


def pluto_to_dongle(emulator):
    return "pluto-rtlsdr", {"radio.uri": emulator.uri, "receive.uri": "serial=00000001"}


@pytest.mark.parametrize(("rate", "mode"), [(2.4e6, "stream"), (1.024e6, "cyclic")])
def test_pluto_to_rtlsdr_at_another_rate(rate, mode, emulator, dongle, hil, tmp_path):
    changes = {"receive.sample_rate": rate, "radio.mode": mode, "receive.correction_ppm": -3}
    outcome = hil(
        "capture",
        *pluto_to_dongle(emulator),
        changes,
        "-o",
        tmp_path / "a",
        "--transmit",
        "--frames",
        20,
        "--json",
    )
    report = outcome.report
    assert (report["frames"], report["frames_lost"], report["symbol_errors"]) == (20, 0, 0)
    assert (report["sample_rate"], report["cfo_hz"]) == pytest.approx((rate, 9000), abs=3)
    assert (report["aclr_upper_dbc"] is None) == (rate < 2e6)
    assert json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]["core:datatype"] == "cu8"
    assert hil("replay", tmp_path / "a", "--check").status == 0
    wanted = {"bias_tee": 0, "agc_mode": 0, "tuner_gain_mode": 1, "freq_correction": -3}
    assert ({key: dongle.settings[key] for key in wanted}, dongle.opened) == (wanted, False)


def test_a_monitor_gives_the_leakage_and_both_streams_are_recorded(emulator, dongle, hil, tmp_path):
    bench = (
        "pluto-pa",
        {"radio.uri": emulator.uri, "drive.ibo_db": 3},
        "--transmit",
        "--frames",
        20,
        "--json",
    )
    monitor = {"driver": "rtlsdr", "uri": "index=0", "sample_rate": 2.4e6, "attenuation_db": 60}
    alone = hil("run", *bench).report
    watched = hil(
        "capture", *bench, {f"monitor.{k}": v for k, v in monitor.items()}, "-o", tmp_path / "a"
    ).report
    assert watched["band_plan"]["centre_hz"] == pytest.approx(9000, abs=5000)  # a bin is 2300 Hz
    for key in ("aclr_lower_dbc", "aclr_upper_dbc"):
        assert watched[key] == pytest.approx(alone[key], abs=0.5)
    theirs = sigmf.fromfile(tmp_path / "a.monitor.sigmf-meta")
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 2.4e6
    replayed = hil("replay", *tmp_path.iterdir(), "--check", "--json")
    assert "when recorded, the back-off rests on" in replayed.err
    assert (replayed.status, replayed.report["monitor_power_dbfs"]) == (
        0,
        pytest.approx(watched["monitor_power_dbfs"]),
    )


def test_a_monitor_with_no_signal_gives_no_leakage(emulator, dongle, hil):
    changes = {"radio.uri": emulator.uri, "monitor.driver": "rtlsdr", "monitor.uri": "index=0"}
    outcome = hil("run", "pluto-pa", changes, "--seconds", 0.5, "--json")
    assert (outcome.report["aclr_lower_dbc"], outcome.report["aclr_upper_dbc"]) == (None, None)


def test_two_computers_share_one_bench_file(emulator, hil, tmp_path):
    far = emulator.add_receiver()
    (bench := tmp_path / "air.toml").write_text(
        f'radio = {{ driver = "pluto", uri = "{emulator.uri}", tx_gain_db = -20 }}\n'
        f'receive = {{ driver = "pluto", uri = "{far.uri}", sample_rate = 2.5e6 }}\n'
        'amplifier.attenuation_db = 30\nscheme.name = "qam"\n'
    )
    command = [sys.executable, "-m", "hil", "run", bench, "--set=radio.role=transmit", "--transmit", "--json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as sender:
        try:
            wait_until(lambda: emulator.board.output().gain_db == -20, 60)
            heard = hil("run", bench, {"radio.role": "receive"}, "--frames", 20, "--json").report
        finally:
            sender.terminate()
        sent = json.load(sender.stdout)
    assert (heard["frames"], heard["symbol_errors"], list(heard["radios"])) == (20, 0, ["receive"])
    assert (sender.returncode, sent["frames"], sent["ser"]) == (0, None, None)
    assert sent["frames_sent"] >= 20
    assert not any(moment.buffer or moment.burst for moment in far.board.history)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"receive.sample_rate": 8e5}, "receive.sample_rate must be from 900.001 kS/s"),
        ({"receive.sample_rate": 2.5e5}, "too low for a signal 625 kHz wide"),
        ({"radio.frequency": 2.4e9}, "to 1.766 GHz on this RTL-SDR"),
        ({"receive.uri": "none"}, "receive.uri is not set"),
        ({"radio.driver": "rtlsdr"}, "cannot transmit"),
        ({"radio.driver": "twin"}, "twin cannot be wired"),
        ({"radio.clock_source": "external"}, "only a usrp takes it"),
        ({"radio.role": "transmit"}, "add --transmit"),
    ],
)
def test_what_cannot_work_is_refused(changes, words, emulator, dongle, hil):
    assert hil("run", *pluto_to_dongle(emulator), changes).refused(words)
    assert not dongle.opened


def test_a_dongle_that_is_not_there_is_one_line(emulator, dongle, hil):
    assert hil("run", *pluto_to_dongle(emulator), {"receive.uri": "index=3"}).refused(
        "index=3", "cable", status=3
    )


@pytest.mark.parametrize("trouble", ["unplugged", "silent"])
def test_a_lost_dongle_is_a_fault(trouble, dongle):
    with closing(RtlSdr(Setup("receive", DeviceSettings(uri="index=0"), 2.4e6, 434e6, 0, 1))) as radio:
        assert radio.set_rx_gain(30) == 29.7
        radio.read()
        setattr(dongle, trouble, True)
        with pytest.raises(Fault, match="RTL-SDR"):
            for _ in range(100):
                radio.read()


def test_a_slow_reader_is_told_what_it_missed(dongle):
    settings = DeviceSettings(uri="index=0", buffer_samples=5000)
    with closing(RtlSdr(Setup("receive", settings, 2.4e6, 434e6, 0, 1))) as radio:
        radio.set_rx_gain(0)
        assert radio.read().samples.shape == (1, 8192)
        wait_until(lambda: radio._blocks.qsize() >= 64)
        time.sleep(0.3)
        assert any(radio.read().gap for _ in range(66))


def test_a_missing_library_is_one_line(emulator, hil, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtlsdr", None)
    assert hil("run", *pluto_to_dongle(emulator)).refused("pip install pyrtlsdr pyrtlsdrlib")
