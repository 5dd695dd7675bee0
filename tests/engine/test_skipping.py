import time
from contextlib import closing

import numpy as np
import pytest

from hil.bench import load_bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.engine.sampling import Lottery, chance_for
from hil.measure.error_rate import ErrorCounter
from hil.measure.report import frames_in_words
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from hil.schemes.single_carrier import SingleCarrier
from support import SHORT_FRAMES, when

BENCH = {"scheme.name": "qam", "scheme.receiver": "gain", "radio.sample_rate": 1e6, **SHORT_FRAMES}


def test_the_rate_is_unbiased_even_where_bad_frames_cause_the_skipping(rng):
    """A queue, with spells of bad frames that take six frames' time to decode."""
    sent, rates, naive, covered, lottery = np.zeros(100, int), [], [], 0, Lottery()
    for _ in range(60):
        counter, backlog_frames = ErrorCounter(2), 0.0
        bad = np.arange(1600) // 200 % 2 == 1
        errors = rng.binomial(100, np.where(bad, 0.2, 0.01))
        for slow, count in zip(bad, errors, strict=True):
            if lottery.draw(chance := chance_for(backlog_frames / 60)):
                counter.add(sent, (np.arange(100) < count).astype(int), 1 / chance)
                backlog_frames += 6 if slow else 0.5
            backlog_frames = max(backlog_frames - 1, 0)
        figures, true = counter.figures(), errors.mean() / 100
        rates.append(figures["ser"] - true)
        naive.append(figures["symbol_errors"] / figures["symbols"] / true)
        covered += figures["ser_ci95"][0] <= true <= figures["ser_ci95"][1]
    assert abs(np.mean(rates)) < 4 * np.std(rates) / 60**0.5
    assert covered >= 52  # 57 are expected, with a deviation of 1.7
    assert np.mean(naive) < 0.6


@pytest.fixture
def slow_receiver(monkeypatch):
    """Eight times slower than the frames come, until undone."""
    demodulate = SingleCarrier.demodulate
    monkeypatch.setattr(SingleCarrier, "demodulate", lambda *both: (time.sleep(0.055), demodulate(*both))[1])
    return lambda: monkeypatch.setattr(SingleCarrier, "demodulate", demodulate)


def test_a_slow_receiver_skips_whole_frames_and_the_recording_keeps_them_all(slow_receiver, hil, tmp_path):
    with Emulator(TwinSettings(pa="linear", snr_db=14), patient=True) as emulator:
        bench = load_bench("pluto-loopback", {"radio.uri": emulator.uri, **BENCH})
        with closing(Rig(bench, transmit=True)) as rig:
            rig.arm()
            live = Engine(rig, Limits(45), tmp_path / "a").run()
    assert (live["frames"], live["frames_lost"], live["overflows"]) == (45, 0, 0)
    assert live["share_analysed"] == 45 / (45 + live["frames_skipped"]) < 0.8
    assert f"{live['frames_skipped']} skipped" in frames_in_words(live)
    slow_receiver()
    whole = hil("replay", tmp_path / "a", "--check", "--json").report
    assert (whole["frames"], whole["frames_skipped"], whole["check_passed"]) == (
        45 + live["frames_skipped"],
        0,
        True,
    )
    half_width = (live["ser_ci95"][1] - live["ser_ci95"][0]) / 2
    assert live["ser"] == pytest.approx(whole["ser"], abs=2.5 * half_width)  # 5 sigma


@pytest.mark.parametrize("real_time", [True, False])
def test_the_twin_skips_only_to_keep_real_time(slow_receiver, real_time):
    with closing(Rig(load_bench(None, BENCH))) as rig:
        report = Engine(rig, Limits(20, real_time=real_time)).run()
    assert (report["frames_skipped"] > 0, report["frames_lost"]) == (real_time, 0)


def test_a_long_snapshot_keeps_the_watchdog_fed_and_ends_when_told(slow_receiver, monkeypatch):
    polls, loop = [], {"radio.mode": "cyclic", "radio.cyclic_frames": 100, "radio.sample_rate": 2e6}
    with Emulator(TwinSettings(), patient=True) as emulator:
        bench = load_bench("pluto-loopback", {"radio.uri": emulator.uri, **BENCH, **loop})
        with closing(Rig(bench, transmit=True)) as rig:
            rig.arm()
            attend, engine = rig.attend, Engine(rig, Limits(), observe=lambda *_: polls.append("frame"))
            monkeypatch.setattr(rig, "attend", lambda: (polls.append("poll"), attend()))
            when(lambda: polls.count("frame") >= 12, engine.stop)
            report = engine.run()
    assert "poll" in polls[polls.index("frame") :]
    assert report["frames"] < 50 < report["frames_skipped"]


def test_a_closed_loop_s_capture_passes_its_check_after_skipping(hil, tmp_path, monkeypatch):
    fading = {"twin.channel": "rayleigh", "twin.drift_hz": 1, "twin.snr_db": 9, "twin.seed": 2}
    with monkeypatch.context() as hurried:
        hurried.setattr(Engine, "_before_frame", lambda _: 0.4)
        live = hil(
            "capture", {"scheme.name": "cip", **fading}, "-o", tmp_path / "a", "--frames", 60, "--json"
        )
    assert live.report["frames_skipped"]
    assert hil("replay", tmp_path / "a", "--check").status == 0
