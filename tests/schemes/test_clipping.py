"""Clipping recovery on the paper's own channel, with no link."""

from functools import cache

import numpy as np
import pytest
from paper_ofdm import QAM64, SLICE64, ClippedLink
from scipy.optimize import minimize

from hil.dsp.arrays import mean_power
from hil.schemes.ofdm import reliability, sparse
from hil.schemes.ofdm.clipping import Carriers, Clipper
from hil.schemes.ofdm.recovery import Recovery
from support import noise

link = cache(ClippedLink)
SPACING = 2 / np.sqrt(42)


@pytest.mark.parametrize("ratio", [1.3, 1.6])
def test_the_statistics_of_clipping_match_a_gaussian_signal_s(ratio, rng):
    clipper, symbols = Clipper(Carriers.around_dc(256, 256), ratio), noise(rng, 4000, 256)
    clipped = clipper(symbols)
    gain = np.vdot(symbols, clipped).real / np.vdot(symbols, symbols).real
    # Over 75,000 samples are clipped, which fixes their mean square to 1%.
    assert mean_power(clipped - symbols) == pytest.approx(clipper.variance, rel=0.03)
    assert mean_power(clipped - gain * symbols) == pytest.approx(clipper.distortion, rel=0.03)
    assert gain == pytest.approx(clipper.gain, abs=1e-3)


def test_the_exact_criterion_is_the_posterior_odds(rng):
    heard = noise(rng, 2, 200)
    variance, decided = rng.uniform(0.005, 0.1, heard.shape), SLICE64(heard)
    likelihoods = np.exp(-(np.abs(heard[..., None] - QAM64).astype(float) ** 2) / variance[..., None])
    own = np.arange(64) == decided[..., None]
    expected = np.log((likelihoods * own).sum(axis=2) / (likelihoods * ~own).sum(axis=2))
    found = reliability.reliability("exact", heard, QAM64[decided], variance, 64)
    assert found == pytest.approx(expected, abs=0.01)


def test_every_criterion_picks_right_decisions():
    faded = link("R20", 1.6)
    exact = faded.success_rate("exact")
    assert exact >= 0.985
    assert faded.success_rate("truncated") == pytest.approx(exact, abs=0.003)
    for criterion in ("circle", "square", "leaf", "switch"):
        assert faded.success_rate(criterion) == pytest.approx(0.987, abs=0.004)


@pytest.mark.parametrize(("square", "bound"), [(False, 0.876), (True, 0.889)])
def test_the_bounds_hold_against_a_count(square, bound, rng):
    variance = 0.245
    error = np.sqrt(variance) * noise(rng, 10**6)
    nearest = np.round(error)
    off = error - nearest
    inside = (np.maximum(abs(off.real), abs(off.imag)) if square else abs(off)) < 0.25
    counted = np.mean(nearest[inside] == 0)  # to 0.0006
    assert reliability.chance_right(variance, 1, square) == pytest.approx(bound, abs=1e-3)
    assert counted == pytest.approx(bound, abs=0.003) if square else counted > bound


def test_the_turning_radius_is_a_root_of_the_paper_s_equation():
    variance = np.array([0.05, 0.2, 0.4])
    t = np.sqrt(2) * reliability.turning_radius(variance, 1) / variance
    assert (t - 1) * np.exp(1 - t) == pytest.approx(np.exp(1 - 1 / variance))


@pytest.mark.parametrize("seed", range(12))
def test_wpal_agrees_with_a_general_convex_solver(seed):
    rng, size, rows = np.random.default_rng(seed), 32, 14
    chosen, u = rng.permutation(size)[:rows], np.exp(2j * np.pi * rng.random(size))
    matrix = np.fft.fft(np.eye(size), norm="ortho")[chosen] * u
    truth = 30 * rng.random(size) * (rng.permutation(size) < 4)
    y, weights, allowed = matrix @ truth + noise(rng, rows), rng.uniform(0.1, 1, size), 1.5 * rows

    def slack(a):
        return allowed - np.sum(np.abs(y - matrix @ a) ** 2)

    theirs = minimize(
        lambda a: weights @ a,
        truth,
        jac=lambda _: weights,
        bounds=[(0, None)] * size,
        constraints={"type": "ineq", "fun": slack},
        method="SLSQP",
        options={"ftol": 1e-10, "maxiter": 500},
    )
    ours, overlaps = np.zeros(size), np.fft.ifft(np.isin(np.arange(size), chosen))
    assert sparse.weighted_lasso(overlaps, u, (matrix.conj().T @ y).real, weights, -slack(ours), ours)
    assert slack(ours) == pytest.approx(0, abs=1e-5)
    assert ours == pytest.approx(theirs.x, abs=2e-3)


@pytest.mark.parametrize(
    ("channel", "ratio", "receiver", "limit"),
    [
        ("R20", 1.6, "c-wpal", 0.07),
        ("flat", 1.6, "c-wpal", 4e-3),
        ("flat", 1.6, "c-pafbmp", 3e-4),
        ("flat", 1.5, "cancel", 1e-4),
        ("R30", 1.5, "cancel", 7e-3),
        ("R30", 1.4, "ep", 1e-3),
    ],
)
def test_error_rates(channel, ratio, receiver, limit):
    assert link(channel, ratio).run("none").ser > 0.07
    assert link(channel, ratio).run(receiver).ser <= limit


def test_clipping_alone_costs_what_it_should():
    assert 0.07 < link("flat", 1.6).run("none").ser < 0.09


def test_corrected_pursuit_comes_near_the_oracle():
    found, oracle = (link("R20", 1.6).run(receiver) for receiver in ("c-pafbmp", "oracle"))
    assert found.ser <= 0.06
    assert found.rate_bits == pytest.approx(oracle.rate_bits, abs=0.2)


def test_a_solver_that_cannot_converge_leaves_the_symbol_alone_and_is_counted():
    flat = link("flat", 1.6)
    recovered = Recovery(flat.clipper, 64, "wpal", carriers=200, epsilon=0.01)(flat.heard[:9], flat.noise[:9])
    assert (recovered.failures, recovered.clipping.any()) == (9, False)
