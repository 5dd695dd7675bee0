import time
from contextlib import closing
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, lsq_linear
from scipy.special import ndtr

from hil.bench import load_bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.engine.waveform import Waveform
from hil.link.synchroniser import Synchroniser
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from hil.schemes.base import Feedback
from hil.schemes.cip.precoder import Precoder
from hil.schemes.cip.regions import FIXED, FREE, MIRRORED, regions
from support import OFFSETS, SHORT_FRAMES, measure, noise, when

CHANNELS = {
    "A": np.array([[1, 0.2 + 0.1j], [-0.1 + 0.2j, 1]]),
    "B": np.array([[1, 0.8 + 0.3j], [0.8 - 0.2j, 1]]),
}
CIP = {"scheme.name": "cip", "twin.pa": "linear", "twin.channel": "coupled"}
PRECODERS = ("zf", "qam", "me-qam", "rm-qam")


def least_cost(channel, values, kinds):
    """By SciPy's bounded least squares, over every pattern of signs."""
    real = np.block([[channel.real, -channel.imag], [channel.imag, channel.real]])
    weights, values, kinds = np.linalg.pinv(real), values.T.ravel().astype(float), kinds.T.ravel()
    moving = kinds != FIXED
    rest = weights[:, ~moving] @ values[~moving]
    if not moving.any():
        return rest @ rest
    sides = [
        (1, -1) if k == MIRRORED else (np.sign(v) or 1,)
        for v, k in zip(values[moving], kinds[moving], strict=True)
    ]
    bounds = (np.where(kinds[moving] == FREE, -np.inf, np.abs(values[moving])), np.inf)
    return min(
        2 * lsq_linear(weights[:, moving] * signs, -rest, bounds, "bvls", 1e-14).cost
        for signs in product(*sides)
    )


@given(
    seed=st.integers(0, 10**6),
    users=st.integers(1, 6),
    spare=st.integers(0, 2),
    order=st.sampled_from([16, 64]),
    name=st.sampled_from(PRECODERS[1:]),
)
def test_exact_solver_agrees_with_scipy_over_all_signs(seed, users, spare, order, name):
    rng = np.random.default_rng(seed)
    channel, table = noise(rng, users, users + spare).astype(complex), regions(name, order)
    messages = rng.integers(order, size=(6, users))
    costs = {}
    for solver in ("predicted", "refined", "exact"):
        precoder = Precoder(channel, table, solver)
        points = precoder.aim(table.values[messages], table.kinds[messages])
        np.testing.assert_allclose(table.nearest(messages, points), points, rtol=1e-5, atol=1e-5)
        costs[solver] = np.sum(np.abs(points @ precoder.weights.T) ** 2, axis=1)
    expected = [least_cost(channel, table.values[row], table.kinds[row]) for row in messages]
    assert costs["exact"] == pytest.approx(expected, rel=1e-8, abs=1e-9)
    assert np.all(costs["exact"] <= costs["refined"] + 1e-9) and np.all(
        costs["refined"] <= costs["predicted"] + 1e-9
    )


@pytest.mark.parametrize(
    ("channel", "order", "expected"),
    [
        ("A", 16, (19.40, 19.40, 21.89, 21.64, 21.64, 24.39)),
        ("A", 64, (81.48, 81.48, 82.06, 81.76, 81.71, 93.15)),
        ("B", 16, (353.73, 345.52, 230.66, 198.59, 195.11, 281.62)),
        ("B", 64, (1485.68, 1477.94, 1080.66, 1056.65, 1054.79, 1359.24)),
    ],
)
def test_mean_costs_on_fixed_channels(channel, order, expected):
    messages = np.array(list(product(range(order), repeat=2)))
    cases = [
        ("zf", "exact"),
        ("qam", "exact"),
        *(("me-qam", s) for s in ("predicted", "refined", "exact")),
        ("rm-qam", "exact"),
    ]
    sent = [
        Precoder(CHANNELS[channel], regions(name, order), s).precode(messages, 0 * messages[:, 0])
        for name, s in cases
    ]
    assert [np.sum(np.abs(x.astype(complex)) ** 2) / len(x) for x in sent] == pytest.approx(
        expected, abs=0.006
    )


@pytest.mark.parametrize("name", PRECODERS)
@pytest.mark.parametrize(("order", "users"), [(16, 2), (64, 5)])
def test_every_user_hears_its_message_and_no_dc(name, order, users, rng):
    table, channel = regions(name, order), np.eye(users) + 0.1 * noise(rng, users, users)
    messages = rng.integers(order, size=(20_000, users))
    heard = Precoder(channel, table, "exact").precode(messages, rng.integers(2, size=20_000)) @ channel.T
    jolt = rng.uniform(-0.99, 0.99, (*heard.shape, 2)) @ [1, 1j]
    assert np.array_equal(table.decide(heard + jolt), messages)
    assert np.abs(heard.mean(axis=0)).max() < 4 * heard.std() / np.sqrt(20_000)


def test_neighbouring_regions_differ_by_one_bit():
    decided = regions("me-qam", 64).decide(np.arange(-12, 13, 2) + 0j).tolist()
    assert {(a ^ b).bit_count() for a, b in pairwise(decided[2:-2])} == {1}


def test_me_qam_gains_four_decibels_at_eight_by_eight_with_the_channel_known(rng):
    def snr_needed(name, channels):
        table, clearances = regions(name, 16), []
        for channel in channels:
            messages, precoder = rng.integers(16, size=(24, 8)), Precoder(channel, table, "refined")
            points = precoder.aim(table.values[messages], table.kinds[messages])
            scale = np.sqrt(np.sum(np.abs(points @ precoder.weights.T) ** 2) / 24)
            # From each axis to the decision boundaries inside and outside it, over the frame's scale.
            size, fixed = np.abs(points.view(float)), table.kinds[messages].reshape(24, -1) == FIXED
            inner = np.where(fixed, 1, size - np.abs(table.values[messages]).reshape(24, -1) + 1)
            clearances.append(np.array([inner, np.where(fixed, 1, np.inf)]) / scale)

        def excess(snr_db):
            wrong = ndtr(-np.array(clearances) * np.sqrt(2 * 10 ** (snr_db / 10))).sum(axis=1)
            return np.mean(1 - (1 - wrong[..., ::2]) * (1 - wrong[..., 1::2])) - 1e-3

        return brentq(excess, 10, 70, xtol=0.02)

    channels = noise(rng, 3000, 8, 8)
    assert snr_needed("qam", channels) - snr_needed("me-qam", channels) >= 4


def test_me_qam_gains_through_the_whole_link():
    me_qam = measure(40, CIP, OFFSETS, {"twin.snr_db": 31.1})
    qam = measure(40, CIP, OFFSETS, {"twin.snr_db": 31.1 + 1.5, "scheme.precoder": "qam"})
    assert me_qam["ser_ci95"][1] < 1e-3 < qam["ser_ci95"][0]
    assert sum(user["symbol_errors"] for user in me_qam["users"]) == me_qam["symbol_errors"]
    details = me_qam["details"]
    assert details["condition_number"] == pytest.approx(np.linalg.cond(CHANNELS["B"]), rel=0.01)
    assert details["power_saved_db"] == pytest.approx(10 * np.log10(353.73 / 195.11), abs=0.05)
    assert not any("loses" in warning for warning in me_qam["warnings"])


def test_straight_cables_lose_and_say_so():
    report = measure(5, CIP, {"twin.channel": "cable"})
    assert report["details"]["power_saved_db"] == pytest.approx(10 * np.log10(20 / 24), abs=0.05)
    assert any("near orthogonal" in warning for warning in report["warnings"])


@pytest.mark.parametrize(("users", "antennas", "order"), [(1, 2, 16), (2, 4, 64), (4, 4, 64), (16, 16, 16)])
def test_larger_arrays_decode_in_fading(users, antennas, order):
    sizes = {
        "scheme.users": users,
        "scheme.antennas": antennas,
        "scheme.order": order,
        "radio.buffer_samples": 8192,
    }
    report = measure(2, CIP, SHORT_FRAMES, sizes, {"twin.channel": "rayleigh"})
    assert [user["symbol_errors"] for user in report["users"]] == [0] * users


def test_a_user_decodes_from_its_own_channel_alone(rng):
    bench = load_bench(None, {**CIP, **SHORT_FRAMES})
    sender = Waveform(bench)
    sender.adapt(Feedback(1, CHANNELS["B"]))
    heard = (CHANNELS["B"] @ sender.reference + 0.01 * noise(rng, *sender.reference.shape)).astype(
        np.complex64
    )
    frame = next(Synchroniser(sender.form, 2).push(heard)).frame
    pilots, payload = (
        np.vstack([part[:1], noise(rng, 1, part.shape[1])]) for part in (frame.pilots, frame.payload)
    )
    whole, alone = (
        bench.build_scheme().demodulate(f) for f in (frame, replace(frame, pilots=pilots, payload=payload))
    )
    assert np.array_equal(whole.after[:, 0], alone.after[:, 0])


def test_peaks_back_the_whole_frame_off_rather_than_clip():
    report = measure(4, CIP, {"drive.level_dbfs": -6})
    assert (report["symbol_errors"], report["details"]["power_saved_db"]) == (0, pytest.approx(2.58, abs=0.1))
    assert not any("clipped" in warning for warning in report["warnings"])


def test_the_timer_and_the_pilots_each_call_for_a_sounding():
    steady = measure(60, CIP, {"scheme.sound_every_s": 3600})
    timed = measure(60, CIP, {"scheme.sound_every_s": 0.25})
    drifting = measure(60, CIP, {"scheme.sound_every_s": 3600, "twin.drift_hz": 0.2})
    assert (steady["details"]["soundings"], timed["details"]["soundings"]) == (1, 5)
    assert steady["details"]["estimate_age_s"] > 1 > 0.35 > timed["details"]["estimate_age_s"]
    assert (drifting["details"]["soundings"] > 5, drifting["ser"] < 1e-3) == (True, True)


@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_a_recording_replays_without_the_loop(mode, hil, tmp_path):
    changes = {**CIP, **SHORT_FRAMES, "twin.snr_db": 28, "radio.mode": mode, "scheme.sound_every_s": 0.05}
    live = hil("capture", changes, "-o", tmp_path / "a", "--frames", 40, "--json").report
    replayed = hil("replay", tmp_path / "a", "--check", "--json")
    assert (replayed.status, live["details"]["soundings"] > 2) == (0, True)
    assert replayed.report["details"] == pytest.approx(live["details"])


@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_two_users_through_the_emulated_pluto_recover_from_a_new_channel(mode):
    with Emulator(TwinSettings(pa="linear", channel="coupled"), channels=2, patient=True) as emulator:
        changes = {
            "radio.uri": emulator.uri,
            "radio.mode": mode,
            "radio.sample_rate": 1e6,
            "radio.cyclic_frames": 4,
        }
        bench = load_bench(
            "pluto-2t2r", {**changes, **SHORT_FRAMES, "scheme.name": "cip", "scheme.sound_every_s": 3600}
        )
        with closing(Rig(bench, transmit=True)) as rig:
            rig.arm()
            engine, marks = Engine(rig, Limits(seconds=60)), []

            def after(frames, soundings):
                def reached():
                    report = engine.latest and engine.latest.report
                    return (
                        report
                        and report["frames"] >= frames
                        and report["details"].get("soundings", 0) >= soundings
                    )

                when(reached, lambda: marks.append(engine.latest.report)).join()
                return marks[-1]["frames"]

            def operator():
                after(10, 1)
                emulator.air.channel.matrix = np.array([[1, 0.5j], [0.7, -0.9]], np.complex64)
                after(0, 2)
                # Frames precoded with the old estimate are still on their way, until the age falls.
                while (
                    engine.latest.report["details"]["estimate_age_s"]
                    >= marks[-1]["details"]["estimate_age_s"]
                    and mode == "stream"
                ):
                    time.sleep(0.005)
                after(after(engine.latest.report["frames"] + 20, 2) + 20, 2)
                engine.stop()

            when(lambda: True, operator)
            engine.run()
    clean, _, recovered, final = marks
    assert (clean["source"], clean["symbol_errors"]) == ("emulated", 0)
    assert final["symbol_errors"] == recovered["symbol_errors"] > 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"twin.channel": "[[1,1],[1,1]]"}, "singular"),
        ({"twin.channel": "[[1,0.5],[0,0]]"}, "user 2 is dead"),
        ({"twin.channel": "[[0,1],[0,0.5]]"}, "antenna 1 is dead"),
        ({"scheme.users": 3, "scheme.antennas": 2}, "at least one antenna for each user"),
        ({"radio.channels": 1}, "needs 2 antennas"),
        ({"radio.driver": "pluto", "radio.role": "transmit"}, "must be both"),
        ({"radio.driver": "pluto", "radio.uri": "ip:127.0.0.1:1,ip:127.0.0.1:2"}, "share no phase"),
    ],
)
def test_what_cannot_be_precoded_is_refused(changes, words, hil):
    assert hil("run", CIP, changes, "--frames", 3).refused(words)


def test_nothing_runs_away_on_a_channel_that_is_all_but_singular():
    sender = Waveform(load_bench(None, {**CIP, **SHORT_FRAMES}))
    sender.adapt(Feedback(1, np.array([[1, 1], [1, 1 + 1e-7]])))
    assert sender.statistics[0].power_dbfs <= -11.9
    assert np.abs(sender.reference).max() < 1
