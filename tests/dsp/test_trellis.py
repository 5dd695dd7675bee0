from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.dsp import trellis
from support import noise


def output(symbols, taps):
    """The model, written out."""
    padded = [symbols[0]] * len(taps) + list(symbols)
    paired = taps.shape[2] > 1
    return np.array(
        [
            sum(tap[padded[k - j], padded[k - j - 1] * paired] for j, tap in enumerate(taps))
            for k in range(len(taps), len(padded))
        ]
    )


@given(
    seed=st.integers(0, 10**6),
    order=st.integers(2, 3),
    depth=st.integers(1, 3),
    paired=st.booleans(),
    listed=st.booleans(),
)
def test_viterbi_equals_exhaustive_search(seed, order, depth, paired, listed):
    rng = np.random.default_rng(seed)
    taps, heard = noise(rng, depth, order, order if paired else 1, 2), noise(rng, 7, 2)
    known = np.array([1, -1, -1, -1, 0, -1, -1])
    choices = np.array([rng.permutation(order)[:2] for _ in known]) if listed else np.arange(order)[None]
    options = [
        [k] if k >= 0 else row
        for k, row in zip(known, np.broadcast_to(choices, (7, choices.shape[1])), strict=True)
    ]

    def cost(symbols):
        return np.sum(np.abs(heard - output(symbols, taps)) ** 2)

    found = trellis.search(heard, taps, known, choices, trellis.whole(choices.shape[1], depth - 1 + paired))
    assert cost(found) == pytest.approx(min(map(cost, product(*options))), rel=1e-5)
    np.testing.assert_allclose(
        trellis.synthesise(found, taps)[depth:], output(found, taps)[depth:], atol=1e-5
    )


def test_no_memory_is_decision_feedback(rng):
    taps, heard = noise(rng, 3, 4, 1, 2), noise(rng, 40, 2)
    decided = [2]
    for row in heard[1:]:
        decided.append(min(range(4), key=lambda x: np.linalg.norm(row - output([*decided, x], taps)[-1])))
    known = np.array([2] + [-1] * 39)
    assert trellis.search(heard, taps, known, np.arange(4)[None], trellis.whole(4, 0)).tolist() == decided


def test_a_beam_of_twelve_noise_powers_changes_nothing(rng):
    taps, sent = noise(rng, 2, 8, 8, 2), rng.integers(8, size=3000)
    heard = trellis.synthesise(sent, taps) + 0.5 * noise(rng, 3000, 2)
    arguments = (heard, taps, np.append(sent[:3], np.full(2997, -1)), np.arange(8)[None], trellis.whole(8, 2))
    exact = trellis.search(*arguments)
    assert np.any(exact != sent)
    assert np.array_equal(trellis.search(*arguments, beam=12 * 0.25), exact)


def test_shortlist_is_the_nearest_points_in_order(rng):
    table, heard = noise(rng, 64, 2), noise(rng, 200, 2)
    distances = (np.abs(heard[:, None] - table) ** 2).sum(axis=2)
    listed = np.take_along_axis(distances, trellis.shortlist(heard, table, 4), axis=1)
    np.testing.assert_allclose(listed, np.sort(distances)[:, :4], rtol=3e-4)  # the label takes ten bits
    assert (
        np.mean((trellis.shortlist(heard, table, 4, margin=0.3) < 0) == (listed > listed[:, :1] + 0.3))
        > 0.995
    )
