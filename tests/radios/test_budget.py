import pytest

from hil import radios
from hil.bench import load_bench, presets
from hil.engine.stations import power_budget


def budget(preset, changes=None, channels=1):
    return {point.name: point for point in power_budget(load_bench(preset, changes), channels)}


@pytest.mark.parametrize("name", sorted(set(presets()) - {"twin"}))
def test_every_preset_is_safe_as_described(name):
    assert not any(point.missing_db for point in budget(name, channels=1 + ("2t2r" in name)).values())


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        # 7 dBm of burst into a receiver that takes 2.5, however low the gain
        ("pluto-loopback", {"amplifier.attenuation_db": 0, "radio.tx_gain_db": -80}, "fit 4.5 dB more"),
        ("usrp-b210", {"amplifier.attenuation_db": 30}, "fit 5 dB more"),
        (
            "pluto-pa",
            {"amplifier.attenuation_db": 20},
            "fit 14.5 dB more attenuation and add it to amplifier.att",
        ),
        (
            "pluto-pa",
            {"amplifier.max_input_dbm": 0},
            "7 dB more attenuation and add it to amplifier.input_att",
        ),
        (
            "pluto-pa",
            {"monitor.driver": "rtlsdr", "monitor.attenuation_db": 20},
            "7 dB more attenuation and add it to mon",
        ),
        (
            "pluto-pa",
            {"receive.driver": "usrp", "amplifier.attenuation_db": 50, "radio.role": "transmit"},
            "fit 2 dB",
        ),
        ("pluto-pa", {"radio.full_scale_dbm": 12}, "fit 2 dB more"),
        ("pluto-pa", {"amplifier.gain_db": "none"}, "amplifier.gain_db is not set"),
    ],
)
def test_an_unsafe_bench_is_refused_before_any_radio_is_opened(preset, changes, words, hil):
    assert hil("run", preset, changes, "--transmit").refused(words)


def test_the_limit_itself_is_allowed():
    assert budget("pluto-loopback", {"amplifier.attenuation_db": 4.5})["receiver's input"].missing_db == 0


def test_saturation_caps_the_output_and_antennas_add_in_phase():
    points = budget("pluto-pa", {"amplifier.max_output_dbm": 23}, channels=2)
    assert points["amplifier's output"].worst_dbm == 23
    assert points["receiver's input"].worst_dbm == pytest.approx(23 + 6.02 - 60, abs=0.01)


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("pluto-pa", {"drive.ibo_db": -3}, "drive.ibo_db must be from 1.00"),
        ("pluto-pa", {"radio.tx_gain_db": -20}, "both set the drive"),
        ("pluto-pa", {"drive.ibo_db": "none"}, "no drive is set"),
    ],
)
def test_a_drive_that_is_unclear_or_out_of_reach_is_refused(preset, changes, words, emulator, hil):
    assert hil("run", preset, {"radio.uri": emulator.uri, **changes}, "--transmit").refused(words)
    assert not any(moment.burst or moment.buffer for moment in emulator.board.history)


def test_back_off_is_reported_only_with_the_amplifier_s_data(emulator, hil):
    def report(preset, changes):
        return hil(
            "run", preset, {"radio.uri": emulator.uri, **changes}, "--transmit", "--frames", 1, "--json"
        ).report

    assert report("pluto-pa", {"drive.ibo_db": "none", "radio.tx_gain_db": -20})["ibo_db"] == 21
    assert report("pluto-pa", {"drive.ibo_db": 10.1})["ibo_db"] == 10.25  # rounded to the gentler step
    blind = report("pluto-loopback", {"drive.ibo_db": 3})
    assert (blind["ibo_db"], blind["radios"]["radio"]["tx_gain_db"]) == (None, -20)


def test_clipping_is_flagged(emulator, hil):
    changes = {"radio.uri": emulator.uri, "radio.rx_gain_db": 65}
    assert "ADC clipped" in hil("run", "pluto-loopback", changes, "--transmit", "--frames", 2).err


@pytest.mark.parametrize("flags", [(), ("--scan",)])
def test_doctor_searches_only_when_asked(flags, hil, monkeypatch):
    for name in radios.NAMES:
        monkeypatch.setitem(vars(radios.driver(name)), "scan", lambda name=name: [f"a {name} here"])
    outcome = hil("doctor", *flags)
    assert (outcome.status, "a pluto here" in outcome.out) == (0, bool(flags))
    assert "libiio" in outcome.out


def test_doctor_fails_an_unsafe_budget_and_a_loose_cable(emulator, hil):
    unsafe = hil("doctor", "pluto-pa", {"radio.uri": emulator.uri, "amplifier.attenuation_db": 20})
    assert (unsafe.status, "14.5 dB too much" in unsafe.out) == (1, True)
    emulator.air.channel.matrix[:] = 0
    loose = hil("doctor", "pluto-pa", {"radio.uri": emulator.uri, "link.timeout_s": 0.1}, "--transmit")
    assert (loose.status, "FAILED" in loose.out) == (1, True)
    assert max(moment.gain_db for moment in emulator.board.history if moment.buffer) == -29
