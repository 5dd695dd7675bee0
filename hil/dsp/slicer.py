"""Decisions by looking a point up in a square grid."""

import cmath
from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, power, subkernel
from hil.dsp.constellations import qam_points


@subkernel
def _cells(points: Samples, scale: np.complex64, size: int, cells: Integers) -> None:
    """Apart from the look-ups, so that it vectorises."""
    middle, top, last = np.float32(size / 2), np.float32(size - 1), np.uint32(size * size - 1)
    for n in range(len(points)):
        z = points[n] * scale
        along = np.int32(min(max(z.real + middle, np.float32(0)), top))
        up = np.int32(min(max(z.imag + middle, np.float32(0)), top))
        cells[n] = min(np.uint32(along * np.int32(size) + up), last)  # this bound holds even for NaN


@kernel
def _look_up(points: Samples, grid: Integers, scale: np.complex64, out: Integers) -> None:
    cells, labels = np.empty(len(points), np.uint32), grid.reshape(-1)
    _cells(points, scale, len(grid), cells)
    for n in range(len(points)):
        out[n] = labels[cells[n]]


@kernel
def _follow(rows: Samples, weights: Reals, grid: Integers, scale: np.complex64, table: Samples) -> Samples:
    turns, phase, labels = np.empty(len(rows), np.complex64), 0.0, grid.reshape(-1)
    cells, decided = np.empty(rows.shape[1], np.uint32), np.empty(rows.shape[1], np.complex64)
    for index in range(len(rows)):
        turn, match = scale * np.complex64(cmath.exp(-1j * phase)), np.complex64(0)
        _cells(rows[index], turn, len(grid), cells)
        for k in range(len(cells)):
            decided[k] = table[np.uint64(labels[cells[k]])]
        for k in range(len(cells)):
            match += rows[index, k] * complex(weights[k] * decided[k].real, -weights[k] * decided[k].imag)
        phase += cmath.phase(match * turn)
        turns[index] = cmath.exp(1j * phase)
        phase *= 0.97  # the leak keeps it from wandering off when most decisions are wrong
    return turns


@dataclass(frozen=True)
class Slicer:
    """`grid[i, j]` is the label for the cell i along and j up, centred on 0. Outer cells have no end."""

    grid: Integers
    cell: float

    def __call__(self, points: Samples, gain: complex = 1) -> Integers:
        """Of the points over `gain`."""
        out = np.empty(points.shape, np.int64)
        _look_up(
            as_samples(points).reshape(-1), self.grid, np.complex64(1 / (self.cell * gain)), out.reshape(-1)
        )
        return out

    def follow(self, rows: Samples, gain: complex, weights: Reals, table: Samples) -> Samples:
        """[rows] unit turns: of each row over `gain` against its decisions, starting from the last."""
        return _follow(as_samples(rows), weights, self.grid, np.complex64(1 / (self.cell * gain)), table)


def cell_centres(size: int, cell: float) -> Samples:
    axis = (np.arange(size) + 0.5 - size / 2) * cell
    return as_samples(axis[:, None] + 1j * axis)


def nearest_point_slicer(table: Samples, size: int, cell: float) -> Slicer:
    return Slicer(np.argmin(power(cell_centres(size, cell)[..., None] - table), axis=-1), cell)


def qam_slicer(order: int) -> Slicer:
    """Exact for square QAM, whose decision regions are the cells."""
    return nearest_point_slicer(qam_points(order), round(order**0.5), float(np.sqrt(6 / (order - 1))))
