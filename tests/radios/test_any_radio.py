"""What must hold of any transceiver in a cabled loop. With --pluto or --usrp, of a real one too."""

from contextlib import closing

import pytest

from hil.bench import load_bench
from hil.dsp.arrays import mean_power
from hil.engine.rig import Rig


@pytest.fixture(params=["pluto-emulated", "usrp-stand-in", "pluto-real", "usrp-real"])
def loop(request):
    """A preset's name, and the changes that point it at the radio."""
    driver, kind = request.param.split("-", 1)
    preset = {"pluto": "pluto-loopback", "usrp": "usrp-b210"}[driver]
    if kind == "real":
        uri = request.config.getoption(f"--{driver}") or pytest.skip(
            f"no real radio was given with --{driver}"
        )
        return preset, {
            "radio.uri": uri,
            "amplifier.attenuation_db": request.config.getoption("--attenuation-db"),
        }
    if driver == "pluto":
        return preset, {"radio.uri": request.getfixturevalue("emulator").uri}
    request.getfixturevalue("b210")
    return preset, {"radio.uri": "type=b200,serial=31ABCDE"}


@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_frames_decode_and_replay(mode, loop, hil, tmp_path):
    outcome = hil(
        "capture", *loop, {"radio.mode": mode}, "-o", tmp_path / "a", "--transmit", "--frames", 40, "--json"
    )
    assert outcome.status == 0, outcome.err
    report = outcome.report
    assert (report["frames"], report["frames_lost"], report["symbol_errors"]) == (40, 0, 0)
    assert report["ibo_db"] is None
    assert -30 < report["power_dbfs"] < -8  # the receive gain found its level
    assert "clipped" not in outcome.err
    assert hil("replay", tmp_path / "a", "--check").status == 0


def test_nothing_is_heard_without_the_flag(loop, hil):
    outcome = hil("run", *loop, {"link.timeout_s": 0.1}, "--frames", 1, "--json")
    assert (outcome.status, outcome.report["frames"]) == (1, 0)
    assert "muted" in outcome.err


def test_settings_are_read_back(loop, hil):
    changes = {
        "radio.frequency": 868.3e6,
        "radio.sample_rate": 1e6,
        "radio.rx_gain_db": 20.2,
        "radio.buffer_samples": 9999,
    }
    facts = hil("run", *loop, changes, "--seconds", 0.2, "--json").report["radios"]["radio"]
    assert (facts["frequency"], facts["sample_rate"]) == pytest.approx((868.3e6, 1e6), abs=10)
    assert facts["rx_gain_db"] == pytest.approx(20, abs=0.5)


def test_no_stale_samples_follow_a_change(loop):
    def power_now():
        while not (samples := rig.read()[0].samples).size:
            pass
        return mean_power(samples - samples.mean())

    with closing(Rig(load_bench(*loop), transmit=True)) as rig:
        rig.arm()
        loud = [power_now() for _ in range(3)][-1]
        rig.change(rig.bench.changed({"radio.tx_gain_db": rig.gain_below(10)}))
        assert power_now() / loud == pytest.approx(0.1, rel=0.25)


def test_doctor_passes_its_self_test(loop, hil):
    outcome = hil("doctor", *loop, "--transmit", "--json")
    assert (outcome.status, outcome.report["Self-test"]["Result"]) == (0, "passed")


@pytest.mark.parametrize(
    "key", ["radio.frequency=9e9", "radio.sample_rate=1e8", "radio.rx_gain_db=85", "radio.tx_gain_db=90"]
)
def test_a_setting_that_the_radio_cannot_do_is_refused(key, loop, hil):
    assert hil("run", *loop, "--set", key, "--transmit", "--frames", 1).refused(
        key.split("=")[0], "must be from"
    )
