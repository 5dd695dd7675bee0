import pytest

from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings


@pytest.fixture
def emulator():
    with Emulator(TwinSettings(), patient=True) as running:
        yield running


@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_frames_decode_through_real_libiio(mode, emulator, hil):
    changes = {"radio.uri": emulator.uri, "radio.mode": mode}
    outcome = hil("run", "pluto-loopback", changes, "--transmit", "--frames", 40, "--json")
    report = outcome.report
    assert (outcome.status, report["source"], report["ibo_db"]) == (0, "emulated", None)
    assert (report["frames"], report["frames_lost"], report["symbol_errors"]) == (40, 0, 0)
    assert emulator.board.output().silent
    assert not emulator.board.queues


@pytest.mark.parametrize("uri", ["none", "ip:", "usb:", "192.168.2.1", "local:"])
def test_an_address_is_never_guessed(uri, hil, monkeypatch):
    monkeypatch.setattr(
        "hil.radios.pluto_control.load_iio", lambda: pytest.fail("libiio would have searched")
    )
    assert hil("run", "pluto-loopback", {"radio.uri": uri}).refused("radio.uri", "ip:192.168.2.1")
