"""The least-power point s of a product of regions: minimise s' Q s.

With the sign of each mirrored coordinate chosen, this is a convex problem with bounds, which an
active-set method solves exactly. The three solvers differ in how they choose the signs.
"""

import numpy as np

from hil.dsp.arrays import Integers, Reals, kernel
from hil.schemes.cip.regions import FIXED, FREE, MIRRORED

SOLVERS = ("predicted", "refined", "exact")


@kernel
def _minimise_over(moving: Integers, a: Reals, c: Reals, z: Reals, out: Reals, work: Reals) -> None:
    """`out` is z with its moving coordinates at their unbounded optimum, by Cholesky's method."""
    count, rhs = 0, len(work) - 1
    for i in range(len(z)):
        out[i] = z[i]
        if not moving[i]:
            continue
        total, column = -c[i], 0
        for j in range(len(z)):
            if not moving[j]:
                total -= a[i, j] * z[j]
            elif j <= i:
                value = a[i, j]
                for k in range(column):
                    value -= work[count, k] * work[column, k]
                work[count, column] = np.sqrt(max(value, 1e-300)) if j == i else value / work[column, column]
                column += 1
        for k in range(count):
            total -= work[count, k] * work[rhs, k]
        work[rhs, count] = total / work[count, count]
        count += 1
    row = count
    for i in range(len(z) - 1, -1, -1):
        if moving[i]:
            row -= 1
            for k in range(row + 1, count):
                work[rhs, row] -= work[k, row] * work[rhs, k]
            out[i] = work[rhs, row] = work[rhs, row] / work[row, row]


@kernel
def _bounded(
    a: Reals, c: Reals, signs: Reals, bounds: Reals, z: Reals, moving: Integers, trial: Reals, work: Reals
) -> float:
    """Minimise z' a z + 2 c' z with signs * z >= bounds into `z`; a sign of 0 means no bound."""
    size, tolerance = len(z), 0.0
    for i in range(size):
        z[i], moving[i] = signs[i] * bounds[i], signs[i] == 0
        tolerance = max(tolerance, 1e-12 * a[i, i])
    for _ in range(8 * size + 8):
        _minimise_over(moving, a, c, z, trial, work)
        share, blocked = 1.0, -1
        for i in range(size):
            if moving[i] and signs[i] != 0 and signs[i] * trial[i] < bounds[i]:
                room = (signs[i] * z[i] - bounds[i]) / (signs[i] * (z[i] - trial[i]))
                if room < share:
                    share, blocked = room, i
        for i in range(size):
            z[i] += share * (trial[i] - z[i])
        if blocked >= 0:
            z[blocked], moving[blocked] = signs[blocked] * bounds[blocked], 0
            continue
        steepest, freed = -tolerance, -1
        for i in range(size):
            slope = c[i]
            for j in range(size):
                slope += a[i, j] * z[j]
            if not moving[i] and signs[i] * slope < steepest:
                steepest, freed = signs[i] * slope, i
        if freed < 0:
            break
        moving[freed] = 1
    cost = 0.0
    for i in range(size):
        cost += 2 * c[i] * z[i]
        for j in range(size):
            cost += z[i] * a[i, j] * z[j]
    return cost


@kernel
def _choose_signs(
    a: Reals, c: Reals, kinds: Integers, values: Reals, level: int, best: Reals, work: Reals
) -> None:
    size = len(best)
    z, trial, signs, bounds = np.empty(size), np.empty(size), np.empty(size), np.abs(values)
    moving = np.empty(size, np.int64)

    # Predicted: let the mirrored coordinates go where they like, and take the sides that they go to.
    for i in range(size):
        z[i], moving[i] = values[i], kinds[i] == MIRRORED or kinds[i] == FREE
    _minimise_over(moving, a, c, z, trial, work)
    for i in range(size):
        side = trial[i] if kinds[i] == MIRRORED else values[i]
        signs[i] = 0 if kinds[i] == FREE else 1 if side > -1e-9 else -1  # a tie is not left to rounding
    least = _bounded(a, c, signs, bounds, best, moving, trial, work)

    # Refined: flip one sign at a time. Only a coordinate held on its bound can gain by it.
    for _ in range(4 if level > 0 else 0):
        before = least
        for i in range(size):
            if kinds[i] == MIRRORED and abs(best[i]) <= bounds[i] * (1 + 1e-12):
                signs[i] = -signs[i]
                cost = _bounded(a, c, signs, bounds, z, moving, trial, work)
                if cost < least - 1e-12 * abs(least):
                    least, best[:] = cost, z
                else:
                    signs[i] = -signs[i]
        if least == before:
            break
    if level < 2:
        return

    # Exact: branch and bound. With a sign undecided, the coordinate is free, which bounds the cost below.
    signs[kinds == MIRRORED] = 0
    path, second, depth = np.empty(size + 1, np.int64), np.zeros(size + 1, np.bool_), 0
    while True:
        cost = _bounded(a, c, signs, bounds, z, moving, trial, work)
        deepest, inside = -1, 0.0
        if cost < least - 1e-12 * abs(least):
            for i in range(size):
                if kinds[i] == MIRRORED and signs[i] == 0 and bounds[i] - abs(z[i]) > inside:
                    deepest, inside = i, bounds[i] - abs(z[i])
            if deepest < 0:
                least, best[:] = cost, z
        if deepest >= 0:
            path[depth], second[depth], signs[deepest] = deepest, False, 1 if z[deepest] >= 0 else -1
            depth += 1
            continue
        while depth and second[depth - 1]:
            depth -= 1
            signs[path[depth]] = 0
        if not depth:
            return
        second[depth - 1], signs[path[depth - 1]] = True, -signs[path[depth - 1]]


@kernel
def _solve(q: Reals, kinds: Integers, level: int, points: Reals) -> None:
    width = len(q)
    a, c, work = np.empty((width, width)), np.empty(width), np.empty((width + 1, width))
    where, own_kinds, values, best = np.empty(width, np.int64), np.empty_like(kinds[0]), c.copy(), c.copy()
    for n in range(len(points)):
        size = 0
        for i in range(width):
            if kinds[n, i] != FIXED:
                where[size], own_kinds[size], values[size] = i, kinds[n, i], points[n, i]
                size += 1
        for i in range(size):
            c[i] = 0
            for j in range(width):
                c[i] += q[where[i], j] * points[n, j] * (kinds[n, j] == FIXED)
            for j in range(size):
                a[i, j] = q[where[i], where[j]]
        if size:
            _choose_signs(a, c, own_kinds[:size], values[:size], level, best[:size], work)
        for i in range(size):
            points[n, where[i]] = best[i]


def solve(q: Reals, values: Reals, kinds: Integers, solver: str) -> Reals:
    """[n, width] points, for [n, width] regions given as each axis's value and kind."""
    points = np.array(values, np.float64, order="C")
    if len(points):
        _solve(
            np.array(q, np.float64, order="C"),
            np.array(kinds, np.int64, order="C"),
            SOLVERS.index(solver),
            points,
        )
    return points
