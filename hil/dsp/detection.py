"""Exact nearest-point detection in tables that repeat under rotation.

An amplifier treats all phases alike, so even a distorted table is a few *orbits*, each one
block turned in equal steps. One correlation with an orbit gives the distance to all of its blocks.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, subkernel
from hil.dsp.lanes import WIDTH, Lanes, absolute, load, spread, store, total, where_greater

_LOOP_GAIN = 0.35
_LOOP_LEAK = 0.98  # without it, the loop would wander off when most decisions are wrong


@dataclass(frozen=True)
class Orbits:
    """labels[l, m] is the message whose block is that of labels[l, 0] turned by rotations[m]."""

    labels: Integers
    rotations: Samples

    @classmethod
    def of(cls, table: Samples, turns: int) -> "Orbits":
        """Sort an [order, width] table that a turn of 2 pi / `turns` maps onto itself.

        `turns` is 1, 2 or a multiple of 4.
        """
        flat, rotations = as_samples(table).view(np.float32), np.exp(2j * np.pi * np.arange(turns) / turns)
        if turns == 1:
            return cls(np.arange(len(table))[:, None].copy(), as_samples(rotations))
        energies, placed, rows = np.sum(flat**2, axis=1), np.zeros(len(table), bool), []
        for label in range(len(table)):
            if not placed[label]:
                turned = as_samples(np.multiply.outer(rotations, table[label])).view(np.float32)
                rows.append(np.argmin(energies - 2 * turned @ flat.T, axis=1))
                placed[rows[-1]] = True
        return cls(np.array(rows), as_samples(rotations))


@subkernel
def _search(planes: Reals, at: int, leaders: Reals, rotations: Samples) -> tuple[Lanes, Lanes, Lanes]:
    """For sixteen blocks: the place in `labels` of the nearest, and the correlation with it, in two parts.

    `planes` has a row for each part of the blocks. `leaders` has each orbit's parts, then half its energy.
    """
    parts, turns, length = len(planes), len(rotations), planes.shape[1]
    best, orbit, best_re, best_im = spread(-1e30), spread(0), spread(0), spread(0)
    for o in range(len(leaders)):
        re = im = spread(0)
        for d in range(0, parts, 2):
            x, y = load(planes, d * length + at), load(planes, (d + 1) * length + at)
            a, b = spread(leaders[o, d]), spread(leaders[o, d + 1])
            re, im = re + x * a + y * b, im + y * a - x * b
        reach = re if turns == 1 else absolute(re)
        if turns > 2:  # folded into the first octant, where only a few turns are left to try
            other = absolute(im)
            long, short = where_greater(reach, other, reach, other), where_greater(reach, other, other, reach)
            reach = long
            for m in range(1, turns // 8 + 1):
                along = long * spread(rotations[m].real) + short * spread(rotations[m].imag)
                reach = where_greater(along, reach, along, reach)
        score = reach - spread(leaders[o, parts])
        orbit = where_greater(score, best, spread(o), orbit)
        best_re, best_im = where_greater(score, best, re, best_re), where_greater(score, best, im, best_im)
        best = where_greater(score, best, score, best)
    re, im, turn = best_re, best_im, spread(0)
    for m in range(1, turns):
        a, b = spread(rotations[m].real), spread(rotations[m].imag)
        along = best_re * a + best_im * b
        turn, im = (
            where_greater(along, re, spread(m), turn),
            where_greater(along, re, best_im * a - best_re * b, im),
        )
        re = where_greater(along, re, along, re)
    return orbit * spread(turns) + turn, re, im


@kernel
def _decide(
    blocks: Reals,
    table: Reals,
    labels: Integers,
    rotations: Samples,
    chunk: int,
    out: Integers,
    phases: Reals,
) -> None:
    """Blocks and table are seen as reals. With room for `phases`, a loop follows the phase chunk by chunk."""
    (count, parts), flat_labels = blocks.shape, labels.reshape(-1)
    length = -(-count // WIDTH) * WIDTH
    leaders, planes = np.zeros((len(labels), parts + 1), np.float32), np.zeros((parts, length), np.float32)
    for o in range(len(labels)):
        for d in range(parts):
            leaders[o, d] = table[labels[o, 0], d]
            leaders[o, parts] += leaders[o, d] * leaders[o, d] / 2
    for d in range(0, parts, 2):
        for n in range(count):
            planes[d, n], planes[d + 1, n] = blocks[n, d], blocks[n, d + 1]
    phase, places = np.float32(0), np.empty(length, np.float32)
    for start in range(0, count, chunk):
        cos, sin, along, across = spread(math.cos(phase)), spread(math.sin(phase)), spread(0), spread(0)
        for at in range(start, min(start + chunk, count), WIDTH):
            for d in range(at, parts * length * (len(phases) > 0), 2 * length):
                x, y = load(planes, d), load(planes, d + length)
                store(planes, d, x * cos + y * sin)
                store(planes, d + length, y * cos - x * sin)
            place, re, im = _search(planes, at, leaders, rotations)
            store(places, at, place)
            along, across = along + re, across + im
        if len(phases):
            error = math.atan2(total(across), total(along))
            phases[start // chunk] = phase + error
            phase = np.float32(_LOOP_LEAK * (phase + _LOOP_GAIN * error))
    for n in range(count):
        out[n] = flat_labels[np.uint32(places[n])]


class Detector:
    """Finds the nearest row of an [order, width] table, ideal or bent by an amplifier."""

    def __init__(self, table: Samples, orbits: Orbits) -> None:
        self.table = as_samples(table)
        self._tables = (self.table.view(np.float32), orbits.labels, orbits.rotations)

    def _decided(self, blocks: Samples, chunk: int, phases: Reals) -> Integers:
        if chunk % WIDTH or blocks.shape[1] != self.table.shape[1]:
            raise ValueError("the blocks do not fit the table, or the chunk is not whole vectors")
        out = np.empty(len(blocks), np.int64)
        _decide(as_samples(blocks).view(np.float32), *self._tables, chunk, out, phases)
        return out

    def nearest(self, blocks: Samples) -> Integers:
        """[n, width] -> [n] labels."""
        return self._decided(blocks, 1 << 30, np.empty(0))

    def follow(self, blocks: Samples, chunk: int) -> tuple[Integers, Reals]:
        """Decide while following a wandering phase -> [n] labels, and the phase of each chunk."""
        phases = np.empty(-(-len(blocks) // chunk))
        return self._decided(blocks, chunk, phases), phases
