"""Points on the unit sphere: four ways to spread them, and the great circle between two.

Real points are [count, dimensions]; complex ones [count, antennas], with two dimensions to an antenna.
"""

import numpy as np
from scipy.special import betainc, betaincinv, gammaln

from hil import progress
from hil.dsp.arrays import Reals, Samples, power
from hil.dsp.constellations import gray

_PARALLEL = 1e-5  # cosines this near ±1 count as equal or opposite points


def _unit(points: Reals) -> Reals:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def neighbour_distances(points: Samples) -> Reals:
    """[count]: from each unit vector to its nearest neighbour."""
    cosines = (points.astype(np.complex128) @ points.conj().T).real
    np.fill_diagonal(cosines, -1)
    return np.sqrt(np.maximum(2 - 2 * cosines.max(axis=1), 0))


def slerp(start: Samples, end: Samples, share: float) -> Samples:
    """The point this share of the way along the great circle between unit vectors [..., antennas].

    Equal points are held. Opposite ones have no one great circle, so the path goes through j * start.
    """
    cosine = np.einsum("...a,...a->...", start, end.conj()).real[..., None]
    angle = np.arccos(np.clip(cosine, _PARALLEL - 1, 1 - _PARALLEL))
    arc = (np.sin((1 - share) * angle) * start + np.sin(share * angle) * end) / np.sin(angle)
    return np.where(cosine < _PARALLEL - 1, start * complex(np.exp(1j * np.pi * share)), arc)


def per_antenna_psk(antennas: int, phases: int) -> Samples:
    """[phases^antennas, antennas], Gray-labelled on each antenna."""
    ring = np.empty(phases, complex)
    ring[gray(np.arange(phases))] = np.exp(2j * np.pi * (np.arange(phases) + 0.5) / phases)
    digits = np.array(np.unravel_index(np.arange(phases**antennas), (phases,) * antennas))
    return ring[digits.T] / np.sqrt(antennas)


def equal_area(count: int, dimensions: int) -> Reals:
    """The centres of Leopardi's partition: two polar caps, and collars divided one dimension down."""
    if count == 1:
        return np.eye(1, dimensions, dimensions - 1)
    if dimensions == 2:
        angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)
    surface = dimensions - 1

    def colatitude(share: Reals | float) -> Reals:
        return 2 * np.arcsin(np.sqrt(betaincinv(surface / 2, surface / 2, share)))

    area = 2 * np.exp(dimensions / 2 * np.log(np.pi) - gammaln(dimensions / 2))
    cap = float(colatitude(1 / count))
    collars = max(1, round((np.pi - 2 * cap) / (area / count) ** (1 / surface))) if count > 2 else 0
    # Rounding the running total keeps the collars' counts adding up.
    shares = betainc(surface / 2, surface / 2, np.sin(np.linspace(cap, np.pi - cap, collars + 1) / 2) ** 2)
    totals = np.floor(count * shares + 0.5 + 1e-9).astype(int)
    edges = colatitude(totals / count)
    pole = np.eye(1, dimensions, surface)
    rings = [pole]
    for index, size in enumerate(np.diff(totals)):
        if size:
            middle = (edges[index] + edges[index + 1]) / 2
            ring = equal_area(int(size), surface)
            if surface == 2 and index % 2:  # stagger neighbouring circles
                ring = (ring.view(complex) * np.exp(1j * np.pi / size)).view(float)
            rings.append(np.hstack([np.sin(middle) * ring, np.full((size, 1), np.cos(middle))]))
    return np.vstack([*rings, -pole])


def k_means(count: int, dimensions: int, rng: np.random.Generator) -> Reals:
    """Spherical k-means on uniform samples, drawn afresh and more of them each round."""
    centres = _unit(rng.standard_normal((count, dimensions))).astype(np.float32)
    for per_centre in progress.track(np.geomspace(60, 1200, 200).astype(int).tolist(), "Clustering points"):
        sums = np.zeros((dimensions, count))
        for _ in range(-(-per_centre * count // 4096)):
            samples = _unit(rng.standard_normal((4096, dimensions), np.float32))
            nearest = np.argmax(samples @ centres.T, axis=1)
            sums += [np.bincount(nearest, column, count) for column in samples.T]
        centres = _unit(sums.T + 1e-6 * centres).astype(np.float32)
    return _unit(centres.astype(float))


def least_potential(count: int, dimensions: int, rng: np.random.Generator) -> Reals:
    """Minimise the sum of distance^-s. As s rises, only the closest pairs matter."""
    from scipy.optimize import minimize

    def log_energy(flat: Reals, exponent: float) -> tuple[float, Reals]:
        raw = flat.reshape(count, dimensions)
        points = _unit(raw)
        squared = np.maximum(2 - 2 * points @ points.T, 1e-12)
        np.fill_diagonal(squared, 1e30)
        least = squared.min()
        terms = np.exp(np.maximum(exponent / 2 * np.log(least / squared), -60))
        push = 2 * exponent * (terms / squared) @ points / terms.sum()
        along = push - points * np.sum(push * points, axis=1, keepdims=True)
        value = np.log(terms.sum()) - exponent / 2 * np.log(least)
        return value, (along / np.linalg.norm(raw, axis=1, keepdims=True)).ravel()

    exponents = (2, 6, 12, 24, 48, 96, 192)
    best = points = np.zeros(0)
    # Small tables are quick, and differ most from one start to another.
    for exponent in progress.track(exponents * min(8, max(1, 256 // count)), "Spreading points"):
        start = rng.standard_normal(count * dimensions) if exponent == exponents[0] else points.ravel()
        found = minimize(log_energy, start, (exponent,), "L-BFGS-B", jac=True, options={"maxiter": 400})
        points = _unit(found.x.reshape(count, dimensions))
        if not best.size or neighbour_distances(points).min() > neighbour_distances(best).min():
            best = points
    return best


def information_bits(points: Samples, noise_power: float, draws: int, rng: np.random.Generator) -> float:
    """A Monte Carlo estimate of the bits that equally likely [count, width] points carry in white noise."""
    points = points / np.sqrt(noise_power)
    noise = rng.standard_normal((draws, 2 * points.shape[1])).view(complex) / np.sqrt(2)
    heard = points[rng.integers(len(points), size=draws)] + noise
    scores = 2 * (heard @ points.conj().T).real - power(points).sum(axis=1)
    # The posterior's entropy has the same mean as the sent point's surprise, and less scatter.
    scores -= scores.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(scores, -60))
    total = weights.sum(axis=1)
    doubt = np.log(total) - (weights * scores).sum(axis=1) / total
    return float(np.log2(len(points)) - doubt.mean() / np.log(2))
