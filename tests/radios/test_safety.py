"""Judged by the emulator's own state, never by what the program says of itself."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from itertools import pairwise

import pytest

from hil.bench import load_bench
from hil.engine.analysis import Analysis
from hil.engine.rig import Rig
from hil.errors import BadInput, Fault
from hil.radios.pluto import control, watchdog
from support import wait_until, when

HIL = [sys.executable, "-m", "hil", "run"]
WINDOW = [sys.executable, "-c", "import hil_gui; hil_gui.main()"]


def on_air(emulator):
    """Armed, with the gain settled and the run under way."""
    board = emulator.board
    now = board.history[-1]
    return now.gain_db == -20 and now.buffer and now.oscillator and control.ADC in board.queues


def bench(emulator, **radio):
    changes = {"uri": emulator.uri, "rx_gain_db": 45, **radio}
    return ["pluto-loopback", *(f"--set=radio.{key}={value}" for key, value in changes.items())]


def assert_off(emulator):
    output = emulator.board.output()
    assert (output.gain_db, output.tones, output.oscillator) == (-89.75, False, False)


def since_muted(emulator):
    """A Pluto powers up with its oscillator on, so its history counts from when it was first silenced."""
    history = list(emulator.board.history)
    return history[[moment.silent for moment in history].index(True) :]


@contextmanager
def transmitting(command, emulator, **radio):
    arguments = [*command, *bench(emulator, **radio), "--transmit"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, text=True, start_new_session=True, **pipes) as process:
        try:
            wait_until(lambda: on_air(emulator), 90)
            time.sleep(0.4)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("command", ["run --seconds 0.3", "capture --seconds 0.3 -o {}/a", "doctor", "off"])
def test_nothing_is_transmitted_without_the_flag(command, emulator, hil, tmp_path):
    hil(*command.format(tmp_path).split(), *bench(emulator))
    assert not any(moment.burst or moment.buffer for moment in emulator.board.history)
    # Writing the rate resets the gain for a moment, but with no oscillator nothing comes out.
    assert not any(moment.oscillator or moment.tones for moment in since_muted(emulator))
    assert_off(emulator)


def test_arming_calibrates_once_then_loads_muted_and_ramps_up(emulator, hil):
    hil("run", *bench(emulator), "--transmit", "--frames", 2)
    history = since_muted(emulator)
    assert [moment.buffer for moment in history if moment.burst] == [False]
    gains = [moment.gain_db for moment in history if moment.buffer]
    steps = [after - before for before, after in pairwise(gains)]
    assert (gains[0], max(gains), gains[-1]) == (-89.75, -20, -89.75)
    assert max(steps) <= 10
    assert_off(emulator)


def test_an_exception_mutes(emulator, hil, monkeypatch):
    monkeypatch.setattr(Analysis, "push", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        hil("run", *bench(emulator, mode="cyclic"), "--transmit")
    assert any(moment.gain_db == -20 for moment in emulator.board.history)
    assert_off(emulator)


@pytest.mark.parametrize(
    ("command", "number"),
    [(HIL, signal.SIGINT), (HIL, signal.SIGTERM), (HIL, signal.SIGHUP), (WINDOW, signal.SIGTERM)],
)
def test_a_signal_mutes_before_the_process_ends(command, number, emulator):
    with transmitting(command, emulator, mode="cyclic") as process:
        os.killpg(process.pid, number)
        _, errors = process.communicate(timeout=30)
        assert_off(emulator)
    assert process.returncode in (0, 1), errors  # 1 if it had no frame yet
    assert "Traceback" not in errors


@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_the_watchdog_mutes_after_a_kill(mode, emulator):
    with transmitting(HIL, emulator, mode=mode) as process:
        os.killpg(process.pid, signal.SIGKILL)
        wait_until(lambda: emulator.board.output().silent)
    assert_off(emulator)


def test_the_watchdog_mutes_a_hung_process_which_does_not_arm_again(emulator):
    with transmitting(HIL, emulator, mode="cyclic") as process:
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: emulator.board.output().silent, 60)
        emulator.board.history.clear()
        emulator.board.history.append(emulator.board.output())
        process.send_signal(signal.SIGCONT)
        assert process.wait(30) == 3
    assert all(moment.silent for moment in emulator.board.history)


def test_the_watchdog_needs_no_numpy():
    script = f"import sys, {watchdog.__name__}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_off_mutes_another_program_s_transmission_and_that_program_notices(emulator, hil):
    with transmitting(HIL, emulator, mode="cyclic") as process:
        assert hil("off", {"radio.uri": emulator.uri}).status == 0
        assert_off(emulator)
        assert process.wait(30) == 3
        assert "muted by another program" in process.stderr.read()


def test_no_calibration_while_armed_with_an_amplifier(emulator):
    with closing(Rig(load_bench("pluto-pa", {"radio.uri": emulator.uri}), transmit=True)) as rig:
        rig.arm()
        for changes in ({"radio.frequency": 2.4e9}, {"radio.sample_rate": 1e6}, {"radio.bandwidth": 3e6}):
            with pytest.raises(BadInput, match="mute first"):
                rig.change(rig.bench.changed(changes))
        for changes in ({"amplifier.attenuation_db": 10}, {"drive.ibo_db": -5}):
            with pytest.raises(BadInput):
                rig.change(rig.bench.changed(changes))
        rig.change(rig.bench.changed({"scheme.name": "qam", "drive.ibo_db": 12}))
        assert (emulator.board.output().gain_db, emulator.board.output().oscillator) == (-11, True)
        rig.mute()
        rig.change(rig.bench.changed({"radio.frequency": 2.4e9}))
        assert_off(emulator)
        assert sum(moment.burst for moment in emulator.board.history) == 1


def test_a_refused_arming_does_not_linger(emulator):
    with closing(
        Rig(load_bench("pluto-loopback", {"radio.uri": emulator.uri, "radio.tx_gain_db": 5}))
    ) as rig:
        with pytest.raises(BadInput):
            rig.arm()
        rig.change(rig.bench.changed({"radio.tx_gain_db": -20}))
    assert not any(moment.oscillator for moment in since_muted(emulator))


def test_off_holds_even_if_it_comes_while_the_owner_is_silent(emulator, hil):
    with closing(Rig(load_bench("pluto-loopback", {"radio.uri": emulator.uri}))) as rig:
        assert hil("off", "pluto-pa", {"radio.uri": emulator.uri, "amplifier.gian": 3}).status == 0
        with pytest.raises(Fault, match="muted by another program"):
            rig.arm()
    assert not any(moment.oscillator for moment in since_muted(emulator))


def test_a_signal_that_dies_is_no_clean_result(emulator, hil):
    when(lambda: on_air(emulator), lambda: (time.sleep(0.5), emulator.air.channel.matrix.fill(0)))
    outcome = hil("run", *bench(emulator), "--transmit", "--seconds", 2.5)
    assert outcome.status == 1
    assert "signal was lost" in outcome.err or "no frames" in outcome.err


def run_with_fault(fault, emulator, hil):
    when(lambda: on_air(emulator), lambda: (time.sleep(0.3), fault()))
    outcome = hil("run", *bench(emulator), "--transmit", "--frames", 120, "--json")
    wait_until(lambda: emulator.board.output().silent)
    gains = [moment.gain_db for moment in since_muted(emulator) if moment.oscillator]
    assert gains.count(-20) <= 2, (
        "it was armed again"
    )  # once with its buffer, and perhaps once after losing it
    return outcome


@pytest.mark.parametrize("samples", [40, 65536, 3 * 33920])  # the last is three whole frames
def test_dropped_samples_are_lost_frames_and_never_symbol_errors(samples, emulator, hil):
    report = run_with_fault(lambda: emulator.drop(samples), emulator, hil).report
    assert (report["symbol_errors"], report["frames"] + report["frames_lost"]) == (0, 120)
    assert report["overflows"] >= 1
    assert samples // 33920 < report["frames_lost"] <= samples // 33920 + 4


def test_a_short_stall_is_ridden_out(emulator, hil):
    outcome = run_with_fault(lambda: emulator.stall(1.3), emulator, hil)
    assert (outcome.status, outcome.report["symbol_errors"]) == (0, 0)
    assert outcome.report["frames_lost"] > 0


@pytest.mark.parametrize("fault", ["stall", "disconnect"])
def test_a_lost_radio_ends_the_run_muted(fault, emulator, hil):
    outcome = run_with_fault(getattr(emulator, fault), emulator, hil)
    assert (outcome.status, outcome.report["symbol_errors"]) == (3, 0)
    assert "ended the run early" in outcome.report["warnings"][0]
    assert emulator.uri in outcome.err.splitlines()[-1]


def test_a_radio_that_cannot_be_muted_is_said_so_and_muted_when_it_returns(emulator, hil):
    outcome = run_with_fault(lambda: emulator.stall(12), emulator, hil)
    assert outcome.status == 3
    assert "may still be transmitting" in outcome.err
