"""Exact nearest-point detection in tables that repeat under rotation.

An amplifier treats all phases alike, so even a distorted table is a few *orbits*, each one
block turned in equal steps. The best turn of an orbit follows from the angle of one correlation,
and that correlation's size bounds the distance, so most orbits are never looked at closely.
"""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, power

_INDEX = 0xFFF  # so a table may have 4096 orbits
_LOOP_GAIN = 0.35
_LOOP_LEAK = 0.98  # without it, the loop would wander off when most decisions are wrong


@dataclass(frozen=True)
class Orbits:
    """labels[l, m] is the message whose block is that of labels[l, 0] turned by 2 pi m / turns."""

    labels: Integers
    spacing: Reals  # [order] distance from each block to its nearest neighbour

    @classmethod
    def of(cls, table: Samples, turns: int) -> "Orbits":
        """Sort an [order, width] table that a turn of 2 pi / `turns` maps onto itself."""
        flat = as_samples(table).view(np.float32)
        rotations = np.exp(2j * np.pi * np.arange(turns) / turns)
        spacing = np.zeros(len(table), np.float32)
        rows = []
        for label in range(len(table)):
            if spacing[label] == 0:
                turned = as_samples(np.multiply.outer(rotations, table[label])).view(np.float32)
                rows.append(np.argmin(np.sum(flat**2, axis=1) - 2 * turned @ flat.T, axis=1))
                spacing[rows[-1]] = np.sqrt(np.partition(power(table - table[label]).sum(axis=1), 1)[1])
        return cls(np.array(rows), spacing)


@kernel
def _search(
    blocks: Samples, table: Samples, labels: Integers, re: Reals, im: Reals, safe: Reals, out: Integers
) -> None:
    """`out` holds guesses (or -1) on entry; one within its safe squared distance is kept."""
    width, orbits = re.shape
    turns = labels.shape[1]
    energy = (re * re + im * im).sum(axis=0)
    cr, ci, bound = np.empty(orbits, np.float32), np.empty(orbits, np.float32), np.empty(orbits, np.float32)
    bits = bound.view(np.int32)
    per_radian = np.float32(turns / (2 * np.pi))
    for n in range(len(blocks)):
        best = np.float32(1e30)
        if out[n] >= 0:
            best = _distance(blocks, n, table, out[n])
            if best <= safe[out[n]]:
                continue
        zr, zi = blocks[n, 0].real, blocks[n, 0].imag
        own = zr * zr + zi * zi
        for o in range(orbits):
            cr[o], ci[o] = zr * re[0, o] + zi * im[0, o], zi * re[0, o] - zr * im[0, o]
        for d in range(1, width):
            zr, zi = blocks[n, d].real, blocks[n, d].imag
            own += zr * zr + zi * zi
            for o in range(orbits):
                cr[o] += zr * re[d, o] + zi * im[d, o]
                ci[o] += zi * re[d, o] - zr * im[d, o]
        for o in range(orbits):
            reach = np.sqrt(cr[o] * cr[o] + ci[o] * ci[o]) if turns > 1 else cr[o]
            bound[o] = abs(own + energy[o] - np.float32(2) * reach)
        # Positive floats sort as their bits do. With the index in the low bits, argmin vectorises.
        least = np.int32(0x7FFFFFFF)
        for o in range(orbits):
            least = min(least, np.int32(bits[o] & ~_INDEX | o))
        # The most promising orbit goes first, and usually rules out all the others.
        first = int(least & _INDEX)
        for step in range(-1, orbits):
            o = first if step < 0 else step
            if step < 0 or (bound[o] < best and o != first):
                turn = (
                    int(np.arctan2(ci[o], cr[o]) * per_radian + np.float32(turns + 0.5)) if turns > 1 else 0
                )
                label = labels[o, min(max(turn - turns if turn >= turns else turn, 0), turns - 1)]
                distance = _distance(blocks, n, table, label)
                if distance < best or out[n] < 0:
                    best, out[n] = distance, label
            if step < 0 and _count_below(bound, best) <= (bound[first] < best):
                break


@kernel
def _count_below(values: Reals, limit: np.float32) -> int:
    count = np.int32(0)
    for i in range(len(values)):
        count = np.int32(count + (values[i] < limit))
    return int(count)


@kernel
def _distance(blocks: Samples, n: int, table: Samples, label: int) -> np.float32:
    total = np.float32(0)
    for d in range(blocks.shape[1]):
        error = blocks[n, d] - table[label, d]
        total += error.real * error.real + error.imag * error.imag
    return total


@kernel
def _follow(
    blocks: Samples,
    table: Samples,
    labels: Integers,
    re: Reals,
    im: Reals,
    safe: Reals,
    chunk: int,
    out: Integers,
) -> Reals:
    phases = np.zeros((len(blocks) + chunk - 1) // chunk)
    phase = 0.0
    for index in range(len(phases)):
        start = index * chunk
        turned = blocks[start : start + chunk] * np.complex64(np.exp(-1j * phase))
        _search(turned, table, labels, re, im, safe, out[start : start + chunk])
        match = 0j
        for n in range(len(turned)):
            for d in range(turned.shape[1]):
                match += turned[n, d] * np.conj(table[out[start + n], d])
        phases[index] = phase + np.angle(match)
        phase = _LOOP_LEAK * (phase + _LOOP_GAIN * np.angle(match))
    return phases


class Detector:
    """Finds the nearest row of an [order, width] table, ideal or bent by an amplifier."""

    def __init__(self, table: Samples, orbits: Orbits, least_stretch: float = 1.0) -> None:
        """`least_stretch` is a lower bound on how the table's distances compare with the ideal's."""
        self.table = as_samples(table)
        leaders = self.table[orbits.labels[:, 0]].T
        safe = (orbits.spacing * np.float32(least_stretch / 2)) ** 2
        self._tables = (self.table, orbits.labels, leaders.real.copy(), leaders.imag.copy(), safe)

    def nearest(self, blocks: Samples, guess: Integers | None = None) -> Integers:
        """[n, width] -> [n] labels. A good guess saves time and never changes the answer."""
        out = np.full(len(blocks), -1) if guess is None else guess.astype(np.int64)
        _search(as_samples(blocks), *self._tables, out)
        return out

    def follow(self, blocks: Samples, chunk: int) -> tuple[Integers, Reals]:
        """Decide while following a wandering phase -> [n] labels, and the phase of each chunk."""
        out = np.full(len(blocks), -1)
        return out, _follow(as_samples(blocks), *self._tables, chunk, out)
