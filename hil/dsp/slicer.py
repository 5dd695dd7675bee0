"""Decisions by looking a point up in a square grid."""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, power
from hil.dsp.constellations import qam_points


@kernel
def _cell(value: np.float32, cells_per_unit: np.float32, size: int) -> np.uint64:
    top = np.float32(size - 1)
    place = min(max(value * cells_per_unit + np.float32(size / 2), np.float32(0)), top)
    return min(np.uint64(np.int32(place)), np.uint64(size - 1))  # the second bound holds even for NaN


@kernel
def _look_up(points: Samples, grid: Integers, cells_per_unit: np.float32, out: Integers) -> None:
    for n in range(len(points)):
        out[n] = grid[
            _cell(points[n].real, cells_per_unit, len(grid)), _cell(points[n].imag, cells_per_unit, len(grid))
        ]


@kernel
def _follow(
    rows: Samples, weights: Reals, grid: Integers, cells_per_unit: np.float32, table: Samples
) -> Reals:
    phases, phase = np.zeros(len(rows)), 0.0
    for index in range(len(rows)):
        turn, match = np.complex64(np.exp(-1j * phase)), np.complex64(0)
        for k in range(rows.shape[1]):
            z = rows[index, k] * turn
            label = grid[_cell(z.real, cells_per_unit, len(grid)), _cell(z.imag, cells_per_unit, len(grid))]
            match += weights[k] * z * np.conj(table[label])
        phases[index] = phase + np.angle(match)
        phase = 0.97 * phases[index]  # the leak keeps it from wandering off when most decisions are wrong
    return phases


@dataclass(frozen=True)
class Slicer:
    """`grid[i, j]` is the label for the cell i along and j up, centred on 0. Outer cells have no end."""

    grid: Integers
    cell: float

    def __call__(self, points: Samples) -> Integers:
        out = np.empty(points.size, np.int64)
        _look_up(as_samples(points).ravel(), self.grid, np.float32(1 / self.cell), out)
        return out.reshape(points.shape)

    def follow(self, rows: Samples, weights: Reals, table: Samples) -> Reals:
        """[rows]: the phase of each row of points against its decisions, starting from the row before's."""
        return _follow(
            as_samples(rows), weights.astype(np.float32), self.grid, np.float32(1 / self.cell), table
        )


def cell_centres(size: int, cell: float) -> Samples:
    axis = (np.arange(size) + 0.5 - size / 2) * cell
    return as_samples(axis[:, None] + 1j * axis)


def nearest_point_slicer(table: Samples, size: int, cell: float) -> Slicer:
    return Slicer(np.argmin(power(cell_centres(size, cell)[..., None] - table), axis=-1), cell)


def qam_slicer(order: int) -> Slicer:
    """Exact for square QAM, whose decision regions are the cells."""
    return nearest_point_slicer(qam_points(order), round(order**0.5), float(np.sqrt(6 / (order - 1))))
