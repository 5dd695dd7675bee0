"""Which carriers' decisions to trust, and how many (Al-Safadi et al., section 4, misprints mended)."""

import math

import numpy as np
from scipy.special import lambertw, ndtr

from hil.dsp.arrays import Reals, Samples, power

_SEVERE = 0.25  # a variance over this many squared spacings is severe clipping; the paper gives no figure
_SAFE_RADIUS = 0.25  # in spacings
_SPARSITY_MARGIN = 1.25  # ours: it gives the paper's 64 of 256 carriers at a clip ratio of 1.6


def _log_rivals(along: Reals, decided: Reals, variance: Reals, side: int, spacing: float) -> Reals:
    """On one axis: the summed likelihood of the other levels, over that of the one decided."""
    levels = ((np.arange(side) - (side - 1) / 2) * spacing).astype(np.float32)[:, None, None]
    logs = ((along - decided) ** 2 - (along - levels) ** 2) / variance
    logs[np.abs(levels - decided) < spacing / 2] = -np.inf
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def _either_wrong(log_a: Reals, log_b: Reals) -> Reals:
    return np.logaddexp(np.logaddexp(log_a, log_b), log_a + log_b)


def turning_radius(variance: Reals, spacing: float) -> Reals:
    """Where the truncated criterion turns from round to leaf-shaped. Real up to half a squared spacing."""
    inner = lambertw(-np.exp(1 - spacing**2 / np.minimum(variance, spacing**2 / 2.0001))).real
    return variance / (np.sqrt(2) * spacing) * (1 - inner)


def reliability(
    criterion: str, heard: Samples, decided: Samples, variance: Reals, order: int, leaf_mu: float = 0.95
) -> Reals:
    """[n, carriers] logarithms; more is better. `variance` is of clipping and noise together, per carrier."""
    spacing, error, variance = math.sqrt(6 / (order - 1)), heard - decided, variance.astype(np.float32)
    if criterion == "exact":
        side = round(order**0.5)
        axes = ((heard.real, decided.real), (heard.imag, decided.imag))
        return -_either_wrong(*(_log_rivals(along, level, variance, side, spacing) for along, level in axes))
    if criterion == "truncated" or (criterion == "switch" and np.median(variance) > _SEVERE * spacing**2):
        return -_either_wrong(
            *((2 * np.abs(part) - spacing) * spacing / variance for part in (error.real, error.imag))
        )
    squared = np.maximum(error.real**2, error.imag**2) if criterion == "square" else power(error)
    density = -squared / variance - np.log(variance)
    if criterion in ("circle", "square"):
        return density
    leaf = np.log(np.maximum(leaf_mu - (1 - leaf_mu) * np.cos(4 * np.angle(error)), 1e-9))
    return density + leaf * (criterion == "leaf" or np.sqrt(squared) >= turning_radius(variance, spacing))


def chance_right(variance: float, spacing: float, square: bool) -> float:
    """That a decision is right, given an error within a quarter spacing: a disc (a bound) or a square."""
    radius = _SAFE_RADIUS * spacing
    if square:
        deviation = math.sqrt(variance / 2)
        own = 2 * ndtr(radius / deviation) - 1
        other = ndtr((radius - spacing) / deviation) - ndtr((-radius - spacing) / deviation)
        return float(own**2 / (own + 2 * other) ** 2)
    own = -math.expm1(-(radius**2) / variance)
    ring = math.exp(-((spacing - radius) ** 2) / variance) - math.exp(-((spacing + radius) ** 2) / variance)
    return own / (own + 4 / math.pi * math.asin(_SAFE_RADIUS) * ring)


def carriers_from_bounds(chance: float, confidence: float, clipped: float, size: int) -> int:
    """As many as are all right with this confidence, but no fewer than so many clipped samples need."""
    safe = math.log(confidence) / min(math.log(chance), -1e-6)
    needed = _SPARSITY_MARGIN * clipped * math.log(size / max(clipped, 1e-9))
    return max(int(safe), math.ceil(needed), 8)
