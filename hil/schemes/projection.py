"""How a scheme's points, and other curves, are drawn. No drawing happens here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from hil.dsp.arrays import Reals, Samples

Line = tuple[complex, complex]


@dataclass(frozen=True)
class Projection:
    """One way to put [n, width] points on a plane, as x + jy."""

    name: str
    draw: Callable[[Samples], Samples]
    x_label: str = "In-phase"
    y_label: str = "Quadrature"
    lines: tuple[Line, ...] = ()  # drawn under the points, such as the edges of decision regions
    captions: tuple[tuple[complex, str], ...] = ()  # each by its top left corner


IQ = Projection("I and Q", lambda points: points.ravel())


def tiled(noun: str, count: int, reach: float, lines: tuple[Line, ...] = ()) -> tuple[Projection, ...]:
    """Every column's I and Q in a frame of its own, side by side; then each alone."""
    alone = [
        Projection(f"{noun} {k + 1}", partial(np.take, indices=k, axis=1), lines=lines) for k in range(count)
    ]
    row, column = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    centres = 2 * reach * (column - column.max() / 2 - 1j * (row - row.max() / 2))
    corners = [reach * corner for corner in (-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j)]
    framed = (*lines, *zip(corners, [*corners[1:], corners[0]], strict=True))

    def draw(points: Samples) -> Samples:
        """A point outside its frame is left out rather than shown in a neighbour's."""
        return (points + centres)[np.maximum(np.abs(points.real), np.abs(points.imag)) <= reach]

    together = Projection(
        f"Each {noun.lower()}",
        draw,
        "In-phase, offset",
        "Quadrature, offset",
        tuple((centre + start, centre + end) for centre in centres for start, end in framed),
        tuple((centre + corners[0], str(k + 1)) for k, centre in enumerate(centres)),
    )
    return (together, *alone) if count > 1 else tuple(alone)


@dataclass(frozen=True)
class Series:
    name: str
    x: Reals
    y: Reals
    # "points" are joined; a "cloud" is faint and sets no range; "bounds" belong to the series before them.
    style: Literal["line", "dots", "points", "cloud", "bounds"] = "line"


@dataclass(frozen=True)
class Chart:
    """Curves on one pair of axes. The ranges are the least that is shown."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log: bool = False  # the y axis; its range then stays as given
    ticks: tuple[str, ...] = ()  # names for x = 0, 1, ...
    note: str = ""  # why there is nothing to draw
