"""QAM constellations. A point's index is its bit label."""

import numpy as np

from hil.dsp.arrays import Integers, Samples


def gray(index: Integers) -> Integers:
    return index ^ (index >> 1)


def qam_points(order: int) -> Samples:
    """[order] points of unit mean power: square, rectangular for 8, a cross for 32 and 128."""
    bits = order.bit_length() - 1
    columns, rows = 1 << (bits + 1) // 2, 1 << bits // 2
    column, row = np.divmod(np.arange(order), rows)
    x, y = 2 * column - (columns - 1), 2 * row - (rows - 1)
    if bits % 2 and order >= 32:
        # Fold the outer columns onto the top and bottom; most neighbours stay one bit apart.
        outer = np.abs(x) > 3 * rows // 2
        x, y = (
            np.where(outer, np.sign(x) * (rows - np.abs(y)), x),
            np.where(outer, np.sign(y) * (np.abs(x) - rows // 2), y),
        )
    points = np.empty(order, np.complex128)
    points[gray(column) * rows + gray(row)] = x + 1j * y
    return (points / np.sqrt(np.mean(np.abs(points) ** 2))).astype(np.complex64)
