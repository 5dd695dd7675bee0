from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from hil.schemes.aptbm import PHASES, block_table, heuristic
from hil.schemes.two_stage import project
from support import OFFSETS, measure


def test_table_matches_worked_values():
    table = block_table(16)
    np.testing.assert_allclose(table[0], [0.1812 + 0.4660j, 0.4794 - 1.2330j], atol=1e-4)
    np.testing.assert_allclose(table[4], [0.4660 - 0.1812j, -1.2330 - 0.4794j], atol=1e-4)


@pytest.mark.parametrize(("order", "least"), [(16, 1.219), (64, 0.821), (256, 0.552), (4096, 0.210)])
def test_least_distance_and_constraints(order, least):
    table = block_table(order)
    squared = 4 - 2 * (table @ table.conj().T).real + 9 * np.eye(order)
    assert np.sqrt(squared.min()) == pytest.approx(least, abs=1e-3)
    np.testing.assert_allclose(project(table, PHASES[order]), table, atol=1e-9)


def test_heuristic_amplitude_rule():
    np.testing.assert_allclose(
        heuristic(np.array([[1.1, 0.6]], np.complex64), 16), [[1.22, 0.6969]], atol=1e-4
    )


PART = st.floats(-2, 2)


@given(parts=st.tuples(PART, PART, PART, PART), phases=st.sampled_from([4, 8, 16]))
def test_projection_equals_a_numerical_minimiser(parts, phases):
    block = np.array(parts).view(complex)
    ((a, b),) = project(block[None], phases)
    assert abs(a) ** 2 + abs(b) ** 2 == pytest.approx(2, abs=1e-9)
    assert (a * b) ** (phases // 2) == pytest.approx(abs(a * b) ** (phases // 2), abs=1e-9)

    def distance(angles, initial):
        balance, split = angles
        first = np.sqrt(2) * np.abs(np.cos(balance)) * np.exp(1j * (initial - split))
        second = np.sqrt(2) * np.abs(np.sin(balance)) * np.exp(1j * (initial + split))
        return np.abs(first - block[0]) ** 2 + np.abs(second - block[1]) ** 2

    grid = np.array(np.meshgrid(np.linspace(0.01, 1.56, 20), np.linspace(-np.pi, np.pi, 60))).reshape(2, -1)
    best = min(
        minimize(distance, grid[:, np.argmin(distance(grid, initial))], args=(initial,), tol=1e-10).fun
        for initial in 2 * np.pi * np.arange(phases // 2) / phases
    )
    ours = abs(a - block[0]) ** 2 + abs(b - block[1]) ** 2
    assert best - 1e-6 <= ours <= best + 1e-9


@pytest.mark.parametrize(
    ("receiver", "ibo_db", "limit"), [("two-stage", -3, 2e-4), ("centroid", -3, 1e-4), ("cancel", -7, 5e-5)]
)
def test_bit_error_rate_in_deep_saturation(receiver, ibo_db, limit):
    bench = {"scheme.order": 256, "scheme.receiver": receiver, "drive.ibo_db": ibo_db}
    report = measure(50, bench, OFFSETS, {"twin.pa": "rapp-soft", "twin.snr_db": 30})
    assert (report["frames"], report["bits"]) == (50, 1_536_000)
    assert report["ber"] < limit


def test_cancelling_beats_a_plain_gain_on_the_measured_amplifier():
    bench = {"twin.pa": "gan-doherty", "drive.ibo_db": 6, "twin.snr_db": 35}
    gain, cancel = (measure(30, bench, {"scheme.receiver": receiver}) for receiver in ("gain", "cancel"))
    assert gain["ser"] > 30 * cancel["ser_ci95"][1]


def test_default_bench_tells_the_receivers_apart():
    names = ("heuristic", "gain", "two-stage", "cancel")
    intervals = [measure(8, {"scheme.receiver": name})["ser_ci95"] for name in names]
    assert all(worse[0] > better[1] for worse, better in pairwise(intervals))
