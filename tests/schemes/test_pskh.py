import json

import numpy as np
import pytest
from scipy.integrate import quad

from hil import progress
from hil.bench import load_bench
from hil.dsp import labelling, sphere
from hil.engine.waveform import Waveform
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from hil.schemes.pskh import constellation, receivers
from hil.schemes.pskh.shaping import make_shaping
from support import SHORT_FRAMES, measure, noise

PSKH = {"scheme.name": "pskh"}
LINEAR = {**PSKH, "twin.pa": "linear", "twin.cfo_hz": 30e3, "twin.clock_ppm": 50}
PAPER = {  # least and mean neighbour distance on three antennas
    ("equal-area", 64): (0.6611, 0.7282),
    ("equal-area", 512): (0.4654, 0.5350),
    ("k-means", 64): (0.8674, 0.9207),
    ("k-means", 512): (0.5235, 0.5767),
    ("potential", 64): (0.9139, 0.9474),
    ("potential", 512): (0.5894, 0.6217),
    ("psk", 64): (0.8165, 0.8165),
    ("psk", 512): (0.4419, 0.4419),
}


@pytest.mark.parametrize(("construction", "order"), PAPER)
def test_distances_against_the_paper(construction, order):
    tables = [constellation.constellation(construction, 3, order)]
    if order == 64:  # made afresh too, so that the code is tested and not only the files
        tables.append(constellation.make(construction, 3, order))
    for table in tables:
        distances = np.linalg.norm(table[:, None] - table, axis=2) + 9 * np.eye(order)
        ours, theirs = (
            np.array([distances.min(), distances.min(axis=1).mean()]),
            np.array(PAPER[construction, order]),
        )
        assert constellation.fits(table, 3, order)
        if construction == "psk":
            assert ours == pytest.approx(theirs, abs=5e-5)
        elif construction == "potential":
            assert np.all(ours > theirs) and ours[0] >= {64: 0.97, 512: 0.63}[order]
        else:
            assert np.all(ours >= 0.95 * theirs)


def flips_per_error(table):
    labels = np.arange(len(table))
    return np.sum(
        labelling.confusion(table) * np.vectorize(int.bit_count)((labels[:, None] ^ labels).astype(object))
    )


def test_labels_reach_the_best_of_all_orders_and_beat_chance(rng):
    cube = sphere.per_antenna_psk(3, 4)
    assert flips_per_error(labelling.relabel(rng.permutation(cube), rng)) == pytest.approx(
        flips_per_error(cube)
    )
    table = constellation.constellation("potential", 3, 64)
    assert flips_per_error(table) < 0.7 * flips_per_error(rng.permutation(table))


def test_a_new_size_shows_progress_and_is_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("HIL_CACHE_DIR", str(tmp_path))
    seen, track = [], progress.track
    monkeypatch.setattr(
        progress, "track", lambda *a: (seen.append(progress.current()) or x for x in track(*a))
    )
    build = constellation.constellation.__wrapped__
    (tmp_path / "potential-2-8.npy").write_bytes(b"damaged")
    first = build("potential", 2, 8)
    assert sphere.neighbour_distances(first).min() == pytest.approx(
        np.sqrt(2), abs=1e-3
    )  # the cross-polytope
    assert seen[1][1] > seen[0][1]
    seen.clear()
    assert np.array_equal(build("potential", 2, 8), first)
    assert not seen


def test_interpolation_stays_on_the_sphere_even_for_equal_and_opposite_points(rng):
    a, b = (x / np.linalg.norm(x) for x in noise(rng, 2, 3))
    path = sphere.slerp(np.array([a, a, a]), np.array([b, a, -a]), 0.25)
    assert np.linalg.norm(path, axis=1) == pytest.approx(1, abs=1e-5)
    assert np.arccos(np.vdot(a, path[0]).real) == pytest.approx(np.arccos(np.vdot(a, b).real) / 4, abs=1e-5)
    np.testing.assert_allclose(path[1:], [a, a * np.exp(0.25j * np.pi)], atol=1e-5)


def test_capacity_estimate_agrees_with_the_integral_for_bpsk(rng):
    def loss(y):
        return np.exp(-((y - 1) ** 2)) / np.sqrt(np.pi) * np.logaddexp(0, -4 * y) / np.log(2)

    estimate = sphere.information_bits(np.array([[1], [-1]], complex), 1.0, 100_000, rng)
    assert estimate == pytest.approx(1 - quad(loss, -10, 10)[0], abs=4 * 0.5 / np.sqrt(100_000))


def test_branch_counts_are_the_paper_s():
    cases = [("viterbi", 1), ("viterbi", 2), ("rsse", 2), ("iterative", 2), ("iterative", 3), ("list", 2)]
    assert [receivers.branches(name, 64, memory) for name, memory in cases] == [
        4096,
        262144,
        16384,
        4221,
        4846,
        64,
    ]


def test_whitened_matched_filter_whitens_and_puts_the_energy_first():
    shaping = make_shaping("sinc2", 8, 0.25, 32, 1)
    weights, lead = shaping.coupling()
    assert (lead, weights[0, 0, 0] ** 2 / np.sum(weights**2)) == (0, pytest.approx(0.977, abs=0.001))
    (taps,) = shaping.filters
    assert [taps[lag:] @ taps[: len(taps) - lag] for lag in (0, 8, 16, 24)] == pytest.approx(
        [1, 0, 0, 0], abs=2e-3
    )


@pytest.mark.parametrize(
    ("shaping", "expected"),
    [
        ("rrc", (4.1, 3.7, 3.3)),
        ("sinc2", (1.76, 1.76, 1.75)),
        ("t2", (1.1, 0.9, 0.9)),
        ("si", (2.4, 2.0, 1.8)),
    ],
)
def test_peak_to_average_sum_power(shaping, expected):
    for (antennas, order), paspr_db in zip(((2, 16), (3, 64), (4, 256)), expected, strict=True):
        bench = load_bench(
            None, {**PSKH, "scheme.shaping": shaping, "scheme.antennas": antennas, "scheme.order": order}
        )
        envelope = Waveform(bench).statistics[0]
        assert (envelope.paspr_db, envelope.power_dbfs) == (
            pytest.approx(paspr_db, abs=0.3),
            pytest.approx(-12, abs=0.1),
        )


def snr_for_one_in_a_thousand(shaping, near_db):
    rates = [
        measure(25, LINEAR, {"scheme.shaping": shaping, "twin.snr_db": near_db + d})["ser"]
        for d in (-0.5, 0.5)
    ]
    return near_db - 0.5 + np.log(rates[0] / 1e-3) / np.log(rates[0] / rates[1])


def test_error_rates_through_the_whole_link():
    # With ideal synchronisation the SER is 5.3e-3 at 12 dB and 2.1e-4 at 14 dB.
    for snr_db, ideal in ((12, 5.3e-3), (14, 2.1e-4)):
        better, worse = (measure(20, LINEAR, {"twin.snr_db": snr_db + d})["ser_ci95"] for d in (0.7, -0.7))
        assert better[1] < ideal < worse[0]
    rrc = snr_for_one_in_a_thousand("rrc", 13.2)
    assert snr_for_one_in_a_thousand("sinc2", 13.2) - rrc < 0.5
    assert snr_for_one_in_a_thousand("si", 14) - rrc < 1.2


@pytest.mark.parametrize(
    ("shaping", "receiver"),
    [(shaping, name) for shaping, names in receivers.RECEIVERS.items() for name in names],
)
def test_every_receiver_decodes_in_fading_and_on_one_channel(shaping, receiver):
    bench = {"scheme.shaping": shaping, "scheme.receiver": receiver, "twin.snr_db": 30}
    for link in ({"twin.channel": "rayleigh"}, {"radio.channels": 1}):
        report = measure(3, LINEAR, SHORT_FRAMES, bench, link)
        assert (report["frames"], report["symbol_errors"]) == (3, 0)


@pytest.mark.parametrize(
    "changes",
    [
        {"scheme.antennas": 8, "scheme.order": 256, "twin.channel": "rayleigh"},
        {"scheme.antennas": 4, "scheme.order": 2},
        {"scheme.antennas": 1, "scheme.order": 8, "scheme.shaping": "si"},
        {"scheme.antennas": 3, "scheme.order": 512, "scheme.construction": "equal-area"},
        {"scheme.shaping": "si", "scheme.interpolation_points": 7},
        {"scheme.shaping": "si", "scheme.interpolation_points": 1},
        {"scheme.shaping": "si", "scheme.receiver": "iterative", "scheme.memory": 3},
    ],
)
def test_other_sizes_decode(changes):
    report = measure(2, LINEAR, SHORT_FRAMES, changes)
    assert (report["frames"], report["symbol_errors"]) == (2, 0)


def test_a_shared_amplifier_rewards_a_low_sum_power():
    bench = {**PSKH, "twin.pa": "rapp-hard", "scheme.shaping": "t2", "drive.ibo_db": 0}
    shared, separate = (measure(2, bench, {"twin.amplifiers": kind}) for kind in ("shared", "per-antenna"))
    assert shared["aclr_upper_dbc"] < separate["aclr_upper_dbc"] - 6


@pytest.mark.parametrize("shaping", receivers.RECEIVERS)
def test_every_shaping_decodes_through_the_emulated_2t2r_pluto(shaping, hil):
    with Emulator(TwinSettings(channel="coupled", skew_samples=0.6), channels=2, patient=True) as emulator:
        changes = {"radio.uri": emulator.uri, "scheme.shaping": shaping, "radio.cyclic_frames": 4}
        report = hil("run", "pluto-2t2r", changes, "--transmit", "--frames", 8, "--json").report
    assert (report["source"], report["frames"], report["symbol_errors"]) == ("emulated", 8, 0)


def test_a_stock_pluto_sends_the_antennas_in_turn(hil, tmp_path):
    with Emulator(TwinSettings(), patient=True) as emulator:
        bench = (
            "pluto-loopback",
            {"radio.uri": emulator.uri, **PSKH, "scheme.antennas": 3, "scheme.order": 64},
        )
        report = hil("capture", *bench, "-o", tmp_path / "a", "--transmit", "--frames", 5, "--json").report
        assert hil("run", "pluto-2t2r", {"radio.uri": emulator.uri}).refused("needs 2 channels", "has 1")
    assert (report["frames"], report["symbol_errors"], report["bench"]["radio"]["channels"]) == (5, 0, 1)
    assert hil("replay", tmp_path / "a", "--check").status == 0


def test_more_antennas_than_a_two_channel_radio_has_is_refused(hil):
    with Emulator(TwinSettings(), channels=2) as emulator:
        changes = {"radio.uri": emulator.uri, **PSKH, "scheme.antennas": 4}
        assert hil("run", "pluto-loopback", changes).refused("needs 4 channels", "has 2", "fewer antennas")


def test_a_recording_carries_its_constellation(hil, tmp_path, monkeypatch):
    hil("capture", PSKH, SHORT_FRAMES, "-o", tmp_path / "a", "--frames", 2)
    monkeypatch.setattr("hil.schemes.pskh.settings.constellation", lambda *_: pytest.fail("made again"))
    assert hil("replay", tmp_path / "a", "--check").status == 0
    meta = json.loads((path := tmp_path / "a.sigmf-meta").read_text())
    meta["global"]["hil:tables"]["constellation"]["shape"] = [8, 4]
    path.write_text(json.dumps(meta))
    assert hil("replay", path).refused("damaged", "constellation")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scheme.antennas": 3, "radio.channels": 2}, "radio.channels=1 to send them in turn"),
        ({"scheme.antennas": 9}, "from 1 to 8"),
        ({"scheme.order": 100}, "64, 128"),
        ({"scheme.construction": "psk", "scheme.antennas": 3}, "must be 8, 64 or 512"),
        ({"scheme.receiver": "dfe"}, "must be ml with shaping rrc"),
        ({"scheme.shaping": "si", "scheme.receiver": "viterbi", "scheme.order": 256}, "use receiver list"),
        ({"scheme.shaping": "t2", "scheme.order": 1024}, "use 512 or less"),
        ({"scheme.shaping": "t2", "scheme.samples_per_symbol": 5}, "even"),
    ],
)
def test_what_cannot_be_run_says_what_would(changes, words, hil):
    assert hil("run", PSKH, changes).refused(words)
