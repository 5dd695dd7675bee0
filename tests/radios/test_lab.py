"""Measuring and linearising an amplifier through the real drivers."""

import io

import pytest

from hil.bench import load_bench
from support import measure, when

OFDM = {"scheme.name": "ofdm", "drive.ibo_db": 10}
SIDES = ("aclr_lower_dbc", "aclr_upper_dbc")
MONITOR = {"driver": "rtlsdr", "uri": "index=0", "sample_rate": 2.4e6, "attenuation_db": 60}


def bench(emulator):
    return "pluto-pa", {"radio.uri": emulator.uri}


def test_a_pluto_linearises_its_amplifier(emulator, hil, tmp_path):
    path = tmp_path / "dpd.json"
    report = hil("pa", "linearize", *bench(emulator), OFDM, "--transmit", "-o", path, "--json").report
    before, after, backoff = (report[name] for name in ("before", "after", "backoff"))
    assert (report["source"], emulator.board.output().silent) == ("emulated", True)
    for side in SIDES:
        assert after[side] < before[side] - 15
        assert after[side] < backoff[side] - 10 < before[side] - 11
    assert after["evm_before_percent"] < before["evm_before_percent"] / 5
    assert report["power_change_db"] == pytest.approx(after["power_dbfs"] - before["power_dbfs"], abs=0.1)
    assert backoff["power_dbfs"] == pytest.approx(after["power_dbfs"], abs=0.1)
    run = ("run", *bench(emulator), OFDM, {"drive.dpd": path}, "--transmit", "--frames", 10, "--json")
    assert hil(*run).report[SIDES[0]] < before[SIDES[0]] - 15
    assert "a drive 2.0 dB higher" in hil(*run, {"drive.ibo_db": 12}).err


def test_a_monitor_is_the_feedback(emulator, dongle, hil, tmp_path):
    """The Pluto only transmits, so all that is learned comes through the dongle's 8 bits."""
    changes = {**OFDM, "radio.role": "transmit", **{f"monitor.{k}": v for k, v in MONITOR.items()}}
    options = ("--transmit", "--iterations", 2, "-o", tmp_path / "d", "--json")
    report = hil("pa", "linearize", *bench(emulator), changes, *options).report
    assert any("after" in warning and "noise floor" in warning for warning in report["warnings"])
    run = (
        "run",
        *bench(emulator),
        OFDM,
        {"drive.dpd": tmp_path / "d"},
        "--transmit",
        "--frames",
        10,
        "--json",
    )
    through_twelve_bits = hil(*run).report
    assert all(through_twelve_bits[side] < report["before"][side] - 6 for side in SIDES)


def test_an_amplifier_is_measured_once_and_then_worked_on_as_a_twin(emulator, hil, tmp_path):
    path, wrong_sheet = tmp_path / "pa.json", {"amplifier.input_saturation_dbm": -14, "amplifier.gain_db": 33}
    report = hil("pa", "measure", *bench(emulator), wrong_sheet, "--transmit", "-o", path, "--json").report
    # The emulator's wiring is 30 dB and -10 dBm, and the model's small-signal gain is 0.33 dB.
    assert (report["gain_db"], report["input_saturation_dbm"]) == pytest.approx((30.33, -10), abs=0.3)
    assert emulator.board.output().silent
    assert load_bench(
        "pluto-pa", {"amplifier.model": str(path)}
    ).amplifier.input_saturation_dbm == pytest.approx(report["input_saturation_dbm"])
    measured = (*bench(emulator), {"amplifier.model": path})
    assert hil("run", *measured, {"radio.frequency": 2.4e9}).refused("measured at 915 MHz")
    assert hil("pa", "linearize", *measured, "--transmit", "-o", path, "--force").refused("another name")
    changes = {"scheme.name": "qam", "drive.ibo_db": 6}
    real = hil(
        "run", *bench(emulator), changes, {"amplifier.model": path}, "--transmit", "--frames", 20, "--json"
    )
    twin = measure(20, changes, {"twin.pa": str(path)})
    for key in (*SIDES, "evm_before_percent"):
        assert twin[key] == pytest.approx(real.report[key], abs=0.5)


@pytest.mark.parametrize("command", ["measure", "linearize"])
def test_nothing_is_sent_without_leave_or_a_budget(command, emulator, hil, tmp_path):
    words = ("pa", command, *bench(emulator), "-o", tmp_path / "out.json")
    assert hil(*words).refused("--transmit")
    assert hil(*words, "--transmit", {"amplifier.attenuation_db": 10}).refused("not transmitting")
    assert hil(*words, "--transmit", {"radio.role": "transmit"}).refused("nothing hears")
    assert not any(moment.buffer or moment.burst for moment in emulator.board.history)


def test_the_drive_is_never_raised_blind(emulator, hil, tmp_path):
    words = ("pa", "measure", *bench(emulator), "--transmit", "-o", tmp_path / "pa.json")
    assert hil(*words, {"amplifier.max_input_dbm": "none"}).refused("amplifier.max_input_dbm")
    emulator.air.channel.matrix *= 0
    outcome = hil(*words)
    assert (outcome.status, "over its noise" in outcome.err, list(tmp_path.iterdir())) == (1, True, [])
    assert emulator.air.input_dbm < -35


def test_feedback_that_is_lost_on_the_way_up_ends_the_stepping(emulator, hil, tmp_path):
    when(lambda: -25 < emulator.air.input_dbm < -20, lambda: emulator.air.channel.matrix.fill(0))
    outcome = hil("pa", "measure", *bench(emulator), "--transmit", "-o", tmp_path / "pa.json")
    assert (outcome.status, emulator.board.output().silent) == (1, True)
    assert emulator.air.input_dbm < -19


def test_clipped_feedback_is_refused(emulator, hil, tmp_path):
    outcome = hil(
        "pa", "linearize", *bench(emulator), {"radio.rx_gain_db": 60}, "--transmit", "-o", tmp_path / "d"
    )
    assert (outcome.status, "lower radio.rx_gain_db" in outcome.err) == (1, True)


@pytest.mark.parametrize(("leak", "status"), [(0.1, 1), (0, 0)])
def test_the_feedback_check_finds_a_path_round_the_cable(leak, status, emulator, hil, monkeypatch):
    class Operator(io.StringIO):
        def readline(self):
            assert emulator.board.output().silent
            emulator.air.channel.matrix *= leak
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())
    outcome = hil("pa", "feedback", *bench(emulator), "--transmit", "--json")
    assert outcome.status == status
    assert outcome.report["isolation_db"] == pytest.approx(20, abs=0.2) if leak else outcome.report["passed"]


def test_a_usrp_can_be_the_radio(b210, hil, tmp_path):
    changes = {"radio.uri": "type=b200,serial=31ABCDE"}
    outcome = hil(
        "pa",
        "measure",
        "usrp-b210",
        changes,
        "--start",
        -10,
        "--limit",
        -5,
        "--transmit",
        "-o",
        tmp_path / "m",
        "--json",
    )
    assert outcome.status == 0, outcome.err
    assert (outcome.report["gain_db"], outcome.report["nmse_db"] < -30) == (None, True)
