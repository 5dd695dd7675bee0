"""Bit labels and subsets for a constellation with no structure to go by."""

import numpy as np

from hil import progress
from hil.dsp.arrays import Integers, Reals, Samples, kernel


def _squared_distances(points: Samples) -> Reals:
    squared = 2 - 2 * (points.astype(np.complex128) @ points.conj().T).real
    np.fill_diagonal(squared, np.inf)
    return squared


def confusion(points: Samples) -> Reals:
    """[count, count]: how likely each unit vector is to be taken for each other, near an SER of 1e-3."""
    squared = _squared_distances(points)
    weights = np.exp(-7 * squared / squared.min(axis=1).mean())
    return weights / weights.sum()


@kernel
def _anneal(weights: Reals, flips: Reals, labels: Integers, moves: Integers, allowance: Reals) -> None:
    """Swap two points' labels whenever that costs less than the move's allowance."""
    for move in range(len(moves)):
        a, b = moves[move, 0], moves[move, 1]
        was_a, was_b = flips[labels[a]], flips[labels[b]]
        change = 2 * weights[a, b] * was_a[labels[b]]
        for other in range(len(labels)):
            label = np.uint64(labels[other])
            change += (weights[a, other] - weights[b, other]) * (was_b[label] - was_a[label])
        if change < allowance[move]:
            labels[a], labels[b] = labels[b], labels[a]


def _halve(points: Reals, members: Integers, axis: int) -> list[int]:
    """Order the members by halving along each axis in turn, reflected as a Gray code is."""
    if len(members) == 1:
        return [int(members[0])]
    keys = points[members, axis % points.shape[1]]
    # Past the first round of axes, the next bit is of the size, which is the same on both sides of the first.
    ranked = members[np.argsort(keys if axis < points.shape[1] else np.abs(keys), kind="stable")]
    return [member for half in np.split(ranked, 2) for member in _halve(points, half, axis + 1)]


def relabel(points: Samples, rng: np.random.Generator) -> Samples:
    """Reorder [2^bits, width] unit vectors so that a likely error flips few bits of the index."""
    count = len(points)
    points = points[_halve(np.ascontiguousarray(points, complex).view(float), np.arange(count), 0)]
    weights, labels = confusion(points), np.arange(count)
    flips = np.array([label.bit_count() for label in range(count)], float)[labels[:, None] ^ labels]
    nearest = np.argsort(-weights, axis=1)[:, :24]
    size = min(200 * count, 40_000)
    for temperature in progress.track(np.geomspace(0.15, 0.003, 60).tolist(), "Choosing bit labels"):
        first = rng.integers(count, size=size)
        moves = np.stack([first, nearest[first, rng.integers(nearest.shape[1], size=size)]], axis=1)
        _anneal(weights, flips, labels, moves, temperature / count * rng.exponential(size=size))
    return points[np.argsort(labels)]


def subsets(points: Samples, count: int) -> Integers:
    """[points]: one of `count` subsets for each unit vector, with close points in different ones."""
    weights = confusion(points)
    chosen = np.arange(len(points)) % count
    for _ in range(20):
        for index in range(len(points)):
            chosen[index] = np.argmin(np.bincount(chosen, weights[index], count))
    return chosen
