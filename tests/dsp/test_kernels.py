"""The vectorised kernels against plain NumPy, at the awkward sizes where vectors overlap or run out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.amplifier.polynomial import MemoryPolynomial
from hil.dsp import filters, mixing
from hil.dsp.converters import limited
from hil.dsp.resample import interpolate, sinc_table
from hil.schemes.aptbm import block_table
from hil.schemes.learning import Curve, least_squares
from hil.schemes.tracking import Corrections
from hil.schemes.two_stage import coarse
from support import noise

COUNTS = st.one_of(st.integers(1, 70), st.integers(505, 520), st.integers(1020, 1100))
RNG = np.random.default_rng(0)


def close(expected):
    return pytest.approx(expected, abs=3e-5 * (1 + float(np.abs(expected).max())))


@given(count=COUNTS, step=st.integers(1, 9), reach=st.integers(0, 20), channels=st.integers(1, 3))
def test_filters(count, step, reach, channels):
    taps, symbols = RNG.standard_normal(2 * reach + 1).astype(np.float32), noise(RNG, channels, count)
    spaced = np.zeros((channels, count * step + 2 * reach), complex)
    spaced[:, reach : reach + count * step : step] = symbols
    shaped = np.array([np.convolve(row, taps)[reach : reach + len(row)] for row in spaced])
    assert filters.shape(symbols, taps, step, reach) == close(shaped)
    x = noise(RNG, channels, (count - 1) * step + len(taps))
    sampled = np.array([np.correlate(row, taps)[::step] for row in x])
    assert filters.sample(x, taps, step, reach, count) == close(sampled)
    turned = noise(RNG, len(taps))
    assert filters.correlate(x[0], turned) == close(np.correlate(x[0], turned.conj()))


@given(count=COUNTS, start=st.integers(0, 9), turn=st.floats(-3, 3))
def test_mixing(count, start, turn):
    x, dc, wave = noise(RNG, 2, start + count), noise(RNG, 2), np.exp(1j * turn * np.arange(count))
    assert mixing.tone(turn, count, 1.0) == close(wave * np.exp(1j))
    assert mixing.means(x, start, count) == close(x[:, start:].mean(axis=1))
    shifted, means = mixing.shifted(x, dc, start, count, turn)
    assert shifted == close((x[:, start:] - dc[:, None]) * wave)
    assert means == close(shifted.mean(axis=1))


@given(count=COUNTS, error=st.sampled_from([0, 3e-5, -1e-4, 0.3]))
def test_interpolation_of_a_tone(count, error):
    x = np.exp(0.4j * np.arange(2 * count + 40)).astype(np.complex64)[None]
    got = interpolate(x, 10.3, 1 + error, count, sinc_table(12), np.array([2j], np.complex64))
    assert got[0] == pytest.approx(np.exp(0.4j * (10.3 + (1 + error) * np.arange(count))) - 2j, abs=2e-3)


@given(
    count=COUNTS,
    terms=st.lists(st.tuples(*(st.integers(*s) for s in ((-3, 40), (-20, 20), (0, 4)))), min_size=1),
)
def test_memory_polynomial(count, terms):
    model = MemoryPolynomial(np.array(terms), weights := noise(RNG, len(terms)))
    x, at = limited(noise(RNG, count + model.past + model.future), 1), model.past + np.arange(count)
    expected = sum(
        c * x[at - m] * np.abs(x[at - m - lag]) ** k for c, (m, lag, k) in zip(weights, terms, strict=True)
    )
    assert model(x[None])[0] == close(expected)


def test_least_squares(rng):
    rows, target = noise(rng, 9, 77), noise(rng, 77)
    assert least_squares(rows, target) == close(np.linalg.lstsq(rows.T, target, rcond=None)[0])
    assert least_squares(rows[[0, 0]], rows[0]) == close(np.array([0.5, 0.5]))


def test_corrections_take_out_both_offsets_and_each_row_s_phase(rng):
    sent = np.exp(2j * np.pi * rng.random((2, 2048)))
    heard = sent * np.exp([[0.1j], [-0.2j]]) + 0.1 - 0.2j * np.exp(0.3j * np.arange(2048))
    corrections = Corrections(heard, 0.3, 256, np.zeros(64), one_phase=False)
    assert [corrections.refine(sent) for _ in range(3)][-1] == pytest.approx(sent, abs=1e-3)


def test_the_coarse_stage_inverts_a_known_amplifier():
    table, curve = block_table(256), Curve(np.array([0.6 + 0.3j, -0.3 + 0.2j, -0.1j]))
    assert coarse(curve.bend(table), curve, 2**0.5) == pytest.approx(table, abs=1e-3)


@pytest.mark.parametrize(
    "overreach",
    [
        lambda x: mixing.means(x, 90, 11),
        lambda x: mixing.shifted(x, x[:, 0], -1, 5, 0.0),
        lambda x: filters.sample(x, np.ones(5, np.float32), 2, 2, 49),
        lambda x: interpolate(x, np.nan, 1, 5, sinc_table(12)),
    ],
)
def test_no_kernel_is_let_past_the_end(overreach, rng):
    with pytest.raises(ValueError, match="outside"):
        overreach(noise(rng, 1, 100))
