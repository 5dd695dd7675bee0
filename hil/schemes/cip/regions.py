"""The region of the plane that each message owns, on a grid of spacing 2."""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel
from hil.dsp.constellations import gray
from hil.dsp.slicer import Slicer
from hil.schemes.projection import Line

# What an axis may do: stay at its value; go outward from it; do that from it or from its negative; anything.
FIXED, OUTWARD, MIRRORED, FREE = 0, 1, 2, 3


@kernel
def _nearest(points: Reals, messages: Integers, values: Reals, kinds: Integers, out: Reals) -> None:
    for n in range(len(messages)):
        for axis in range(2):
            x, value, kind = points[n, axis], values[messages[n], axis], kinds[messages[n], axis]
            if kind == MIRRORED and x < 0:
                value = -value
            inside = kind == FREE or (kind != FIXED and x * value > value * value)
            out[n, axis] = x if inside else value


def _pairs(points: Samples) -> Reals:
    return as_samples(points).view(np.float32).reshape(-1, 2)


@dataclass(frozen=True)
class Regions:
    """Indexed by message, whose bits are its label: [order, 2] for the real and imaginary axes."""

    values: Reals
    kinds: Integers
    opposite: Integers  # [order]: the message whose region is this one turned by half a circle
    decide: Slicer  # of unit cells, since every boundary is on a whole number

    @property
    def points(self) -> Samples:
        """[order]: a region's point nearest the origin; of a mirrored pair, the positive one."""
        return as_samples(self.values @ [1, 1j])

    def nearest(self, messages: Integers, points: Samples) -> Samples:
        """The nearest place in each message's region to each point."""
        out = np.empty(points.shape, np.complex64)
        _nearest(_pairs(points), messages.ravel(), self.values, self.kinds, _pairs(out))
        return out

    def boundaries(self, reach: int) -> tuple[Line, ...]:
        """The edges between decisions, within ±reach."""
        cells = np.arange(-reach, reach) + 0.5
        decided = self.decide(cells[:, None] + 1j * cells)
        upright = [complex(i + 1 - reach, j - reach) for i, j in np.argwhere(np.diff(decided, axis=0))]
        level = [complex(i - reach, j + 1 - reach) for i, j in np.argwhere(np.diff(decided, axis=1))]
        return (*((at, at + 1j) for at in upright), *((at, at + 1) for at in level))


def regions(precoder: str, order: int) -> Regions:
    side = round(order**0.5)
    index = np.stack(np.divmod(np.arange(order), side), axis=1)
    cells = np.arange(-2 * side, 2 * side) + 0.5
    if precoder in ("zf", "qam"):
        values, mirror = 2 * index - (side - 1), side - 1 - index
        kinds = np.where((abs(values) == side - 1) & (precoder == "qam"), OUTWARD, FIXED)
        axis = np.clip((cells + side) // 2, 0, side - 1)
    else:
        end = index == side - 1
        values, mirror = np.where(end, side, 2 * index - (side - 2)), np.where(end, index, side - 2 - index)
        kinds = np.where(end, MIRRORED, FIXED)
        axis = np.where(abs(cells) > side - 1, side - 1, (cells + side - 1) // 2)
    decided = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).astype(int)
    if precoder == "rm-qam":
        # Our reading: the messages at the real axis's ends become upright lines, further and further out.
        lines = np.concatenate([np.arange(2 - 2 * side, 1 - side, 2), np.arange(side, 2 * side, 2)])
        ends = index[:, 0] == side - 1
        values[ends] = np.stack([lines, 0 * lines], axis=1)
        kinds[ends] = np.stack([np.where(abs(lines) == lines[-1], OUTWARD, FIXED), 0 * lines + FREE], axis=1)
        mirror[ends, 1] = side - 1 - index[ends, 1]
        outer = abs(cells) > side - 1
        decided[outer, :, 1] = np.argmin(abs(cells[outer, None] - lines), axis=1)[:, None]

    def label(pairs: Integers) -> Integers:
        return gray(pairs[..., 0]) * side + gray(pairs[..., 1])

    by_label = np.argsort(label(index))
    return Regions(
        values[by_label].astype(np.float32),
        kinds[by_label],
        label(mirror)[by_label],
        Slicer(label(decided), 1.0),
    )
