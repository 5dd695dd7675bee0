"""Two ways to find a sparse, non-negative vector a from noisy measurements y = A a.

Both see the problem only through G = Re(A' A) and b = Re(A' y), with the noise scaled to unit variance.
A is rows of a Fourier matrix times each sample's known direction u, so G[i, j] is
Re(conj(u[i]) u[j] r[i - j]), and its columns are made only as they are needed.
"""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, kernel


@kernel
def _column(r: Samples, u: Samples, j: int, out: Reals) -> None:
    size = len(u)
    for i in range(j):
        out[i] = (np.conj(u[i]) * u[j] * r[size + i - j]).real
    for i in range(j, size):
        out[i] = (np.conj(u[i]) * u[j] * r[i - j]).real


@kernel
def _extend(factor: Reals, columns: Reals, active: Integers, count: int) -> bool:
    """Add row `count` to the Cholesky factor of the active part of G; False if it depends on the rest."""
    for k in range(count + 1):
        value = columns[count, active[k]]
        for i in range(k):
            value -= factor[count, i] * factor[k, i]
        if k == count and value < 1e-10 * columns[count, active[k]]:
            return False
        factor[count, k] = np.sqrt(value) if k == count else value / factor[k, k]
    return True


@kernel
def _substitute(factor: Reals, values: Reals, active: Integers, count: int, out: Reals) -> None:
    for k in range(count):
        total = values[active[k]]
        for i in range(k):
            total -= factor[k, i] * out[i]
        out[k] = total / factor[k, k]
    for k in range(count - 1, -1, -1):
        out[k] /= factor[k, k]
        for i in range(k):
            out[i] -= factor[k, i] * out[k]


@kernel
def weighted_lasso(r: Samples, u: Samples, b: Reals, weights: Reals, room: float, out: Reals) -> bool:
    """Minimise weights . a over a >= 0, so that |y - A a|^2 falls by `room` from |y|^2. False if it cannot.

    The answer is piecewise linear in the constraint's multiplier, and this follows it exactly, from
    one sample joining or leaving to the next.
    """
    size = len(b)
    out[:] = 0
    if room <= 0:
        return True
    most = size // 2 + 8
    columns, factor, active = np.empty((most, size)), np.empty((most, most)), np.empty(most, np.int64)
    base, slope, left, lean = np.empty(most), np.empty(most), np.empty(size), np.empty(size)
    inside, count, level, last = np.zeros(size, np.bool_), 0, 1e300, -1
    for _ in range(4 * size):
        _substitute(factor, b, active, count, base)
        _substitute(factor, weights, active, count, slope)
        left[:], lean[:] = b, weights
        explained = spread = 0.0
        for k in range(count):
            explained, spread = explained + b[active[k]] * base[k], spread + weights[active[k]] * slope[k]
            for i in range(size):
                left[i] -= columns[k, i] * base[k]
                lean[i] -= columns[k, i] * slope[k]
        following, joining, leaving = 0.0, -1, -1
        for i in range(size):
            if (
                not inside[i]
                and i != last
                and lean[i] > 0
                and following * lean[i] < left[i] <= level * lean[i] * 1.000001
            ):
                following, joining = left[i] / lean[i], i
        for k in range(count):
            if active[k] != last and slope[k] < 0 and following < base[k] / slope[k] <= level * 1.000001:
                following, joining, leaving = base[k] / slope[k], -1, k
        if count and explained - following**2 * spread >= room:
            level = np.sqrt((explained - room) / spread)
            for k in range(count):
                out[active[k]] = max(base[k] - level * slope[k], 0)
            return True
        level = following
        if leaving >= 0:
            last, count = active[leaving], count - 1
            inside[last] = False
            for k in range(leaving, count):
                active[k], columns[k] = active[k + 1], columns[k + 1]
                _extend(factor, columns, active, k)
        elif joining >= 0 and count < most:
            last = active[count] = joining
            inside[joining] = True
            _column(r, u, joining, columns[count])
            if not _extend(factor, columns, active, count):
                return False
            count += 1
        else:
            return False
    return False


@kernel
def matching_pursuit(
    r: Samples, u: Samples, b: Reals, log_odds: Reals, mean: float, variance: float, paths: int, out: Reals
) -> bool:
    """The posterior mean when each a[i] is 0, or with these odds Gaussian. False if the support ran away.

    Each path starts from another of the likeliest samples and grows greedily while the posterior rises.
    """
    size = len(b)
    most = size // 2
    shares, scores, answers = np.empty((most, size)), np.full(paths, -1e300), np.zeros((paths, size))
    picks, roots, pulls = np.empty(most, np.int64), np.empty(most), np.empty(most)
    prior = log_odds - 0.5 * (mean**2 / variance + np.log(variance))
    started = np.zeros(size, np.bool_)
    for path in range(paths):
        # For each sample, were it added next: the precision and the linear term of its amplitude.
        precision, pull = np.full(size, 2 * r[0].real + 1 / variance), 2 * b + mean / variance
        taken, score, count = np.zeros(size, np.bool_), 0.0, 0
        while count < most:
            best, gain = -1, 0.0
            for i in range(size):
                if pull[i] > 0 and not taken[i] and not (count == 0 and started[i]):
                    hope = prior[i] + 0.5 * pull[i] ** 2 / precision[i]
                    # The logarithm is costly, and can add no more than this.
                    if hope + 0.5 * np.log(variance) > gain and hope - 0.5 * np.log(precision[i]) > gain:
                        best, gain = i, hope - 0.5 * np.log(precision[i])
            if best < 0:
                break
            share, root = shares[count], np.sqrt(precision[best])
            _column(r, u, best, share)
            share *= 2
            for k in range(count):
                overlap = shares[k, best]
                for i in range(size):
                    share[i] -= overlap * shares[k, i]
            picks[count], roots[count], pulls[count] = best, root, pull[best] / root
            for i in range(size):
                share[i] /= root
                precision[i] = max(precision[i] - share[i] ** 2, 1 / variance)
                pull[i] -= share[i] * pulls[count]
            started[best] |= count == 0
            taken[best], score, count = True, score + gain, count + 1
        for k in range(count - 1, -1, -1):
            total = pulls[k]
            for later in range(k + 1, count):
                total -= shares[k, picks[later]] * answers[path, picks[later]]
            answers[path, picks[k]] = total / roots[k]
        scores[path] = score if count < most else -1e300
    weights = np.exp(scores - scores.max())
    out[:] = 0
    for path in range(paths):
        out += answers[path] * (weights[path] / weights.sum())
    return bool(scores.max() > -1e299)
