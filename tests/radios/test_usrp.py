import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hil.dsp.mixing import tone
from hil.errors import BadInput
from hil.radios.base import Setup
from hil.radios.settings import RadioSettings
from hil.radios.usrp import library
from hil.radios.usrp.radio import Usrp
from stand_ins import usrp as stand_in
from support import when

ADDRESS = "type=b200,serial=31ABCDE"
BENCH = ("usrp-b210", {"radio.uri": ADDRESS, "radio.rx_gain_db": 35})
DEBIAN_UHD = Path("/usr/lib/python3/dist-packages/uhd")


def open_usrp(channels):
    return closing(Usrp(Setup("radio", RadioSettings(uri=ADDRESS), 2e6, 915e6, channels, channels)))


def run_with(b210, hil, fault):
    when(lambda: b210.loop.sending and b210.loop.receiving, lambda: (time.sleep(0.15), fault()))
    outcome = hil("run", *BENCH, "--transmit", "--frames", 100, "--json")
    assert (b210.get_tx_gain(0), b210.loop.sending) == (0, False)
    assert len(b210.loop.bursts) == 1
    return outcome


def test_the_stand_in_has_only_methods_that_the_real_class_has(b210, uhd):
    ours = {name for name in dir(b210) if name.startswith(("get_", "set_"))}
    assert ours - set(dir(uhd.libpyuhd.usrp.multi_usrp)) == set()


def test_it_opens_muted_and_starts_timed_at_the_lowest_gain(b210, hil):
    hil("run", *BENCH, "--seconds", 0.2)
    assert (b210.get_tx_gain(0), b210.get_tx_gain(1), b210.loop.bursts) == (0, 0, [])
    hil("run", "usrp-b210", {"radio.uri": ADDRESS, "radio.tx_gain_db": 40}, "--transmit", "--frames", 3)
    assert b210.loop.bursts == [{"timed": True, "gain": 0}] * 2  # the second after the receive gain was set
    assert (b210.streamers, b210.time_set_after) == ({"rx": [1], "tx": [1]}, {"rx", "tx"})
    assert (b210.clock / b210.rate, b210.get_rx_antenna(0), b210.loop.sending) == (16, "RX2", False)


@pytest.mark.parametrize(
    "scheme",
    [
        {"scheme.name": "pskh"},
        {"scheme.name": "cip"},
        {"scheme.name": "cip", "scheme.users": 1, "scheme.antennas": 2},
    ],
)
def test_schemes_decode_on_two_channels(scheme, b210, hil):
    report = hil(
        "run", *BENCH, scheme, {"amplifier.attenuation_db": 45}, "--transmit", "--frames", 5, "--json"
    ).report
    assert (report["frames"], report["symbol_errors"], b210.streamers["tx"]) == (5, 0, [2])


def test_two_channels_start_together_and_keep_their_ports(b210):
    loop = np.array([0.3 * tone(2 * np.pi * k / 64, 32768) for k in (1, 2)])
    with open_usrp(2) as radio:
        radio.set_rx_gain(35)
        radio.send(lambda: loop, cyclic=True)
        assert radio.set_tx_gain(60.2) == 60
        samples = [radio.read() for _ in range(3)][-1].samples
        assert np.argmax(np.abs(np.fft.fft(samples[:, :4096])), axis=1).tolist() == [64, 128]
        assert b210.get_rx_freq(1) == b210.get_tx_freq(1) == 915e6
    with pytest.raises(BadInput, match=r"needs 4 channels .* has 2"):
        open_usrp(4)


@pytest.mark.parametrize("code", [stand_in.OVERFLOW, stand_in.BAD_PACKET, stand_in.NONE])
def test_a_gap_is_counted_even_with_no_error_code(code, b210, hil):
    report = run_with(b210, hil, lambda: b210.loop.faults.append((code, 50_000))).report
    assert (report["overflows"], report["symbol_errors"]) == (1, 0)
    assert report["frames_lost"] in (2, 3)


def test_a_late_start_is_tried_again(b210, hil):
    b210.loop.faults.append((stand_in.LATE, 0))
    assert hil("run", *BENCH, "--transmit", "--frames", 3, "--json").report["frames"] == 3


def test_underflows_are_counted(b210, hil):
    assert (
        run_with(b210, hil, lambda: b210.loop.events.extend([stand_in.UNDERFLOW] * 3)).report["underflows"]
        == 3
    )


def test_a_radio_that_falls_silent_ends_the_run(b210, hil):
    assert run_with(b210, hil, lambda: setattr(b210.loop, "dead", True)).status == 3


def test_a_coerced_rate_is_reported_and_used(b210, hil):
    b210.get_mboard_name = lambda: "N210"
    outcome = hil("run", *BENCH, {"radio.sample_rate": 2.1e6}, "--transmit", "--frames", 3, "--json")
    assert (outcome.report["sample_rate"], outcome.report["band_plan"]["bandwidth_hz"]) == (2e6, 625e3)
    assert "runs at 2 MS/s" in outcome.err


@pytest.mark.parametrize(
    ("changes", "words", "status"),
    [
        ({"radio.clock_source": "external"}, "does not lock to its external reference", 3),
        ({"radio.clock_source": "gpsdo"}, "must be internal or external", 2),
        ({"radio.rx_antenna": "RX1"}, "must be TX/RX or RX2", 2),
        ({"radio.uri": "serial=0"}, "No devices found", 3),
        ({"radio.uri": "type=b200"}, "does not name one USRP", 2),
        ({"amplifier.attenuation_db": 0}, "fit 35 dB more", 2),  # even muted, since opening calibrates it
        ({"radio.uri": "none"}, "is not set", 2),
    ],
)
def test_what_cannot_work_is_one_line(changes, words, status, b210, hil):
    assert hil("run", *BENCH, changes).refused(words, status=status)


def test_an_external_reference_and_the_oscillator_must_lock(b210, hil):
    b210.locked = {"ref_locked": True, "lo_locked": False}
    assert hil("run", *BENCH, {"radio.clock_source": "external"}).refused(
        "oscillator does not lock", status=3
    )
    assert b210.source == "external"


@pytest.mark.skipif(
    not DEBIAN_UHD.is_dir() or np.__version__[0] == "1", reason="needs Debian's UHD and NumPy 2"
)
def test_the_pair_that_crashes_is_refused_before_it_is_imported(tmp_path, monkeypatch):
    (tmp_path / "uhd").symlink_to(DEBIAN_UHD)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BadInput, match=r"crashes with NumPy 2.*make usrp"):
        library.load_uhd()
    assert "uhd" not in sys.modules
