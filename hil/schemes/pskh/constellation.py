"""Labelled constellations: shipped, cached, or made now."""

import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from threadpoolctl import threadpool_limits

from hil.dsp import sphere
from hil.dsp.arrays import Samples, as_samples, power
from hil.dsp.labelling import relabel

SHIPPED = Path(__file__).parent / "tables"


def file_name(construction: str, antennas: int, order: int) -> str:
    return f"{construction}-{antennas}-{order}.npy"


def make(construction: str, antennas: int, order: int) -> Samples:
    """[order, antennas] unit vectors, each at the index that is its label."""
    if construction == "psk" or antennas == 1:  # on a circle, every construction is PSK
        return as_samples(sphere.per_antenna_psk(antennas, round(order ** (1 / antennas))))
    rng = np.random.default_rng([antennas, order])
    with threadpool_limits(1):
        if construction == "equal-area":
            points = sphere.equal_area(order, 2 * antennas)
        else:
            spread = sphere.k_means if construction == "k-means" else sphere.least_potential
            points = spread(order, 2 * antennas, rng)
        return as_samples(relabel(np.ascontiguousarray(points).view(complex), rng))


def fits(points: Samples, antennas: int, order: int) -> bool:
    return points.shape == (order, antennas) and bool(np.allclose(power(points).sum(axis=1), 1, atol=1e-4))


@lru_cache(maxsize=16)
def constellation(construction: str, antennas: int, order: int) -> Samples:
    if construction == "psk" or antennas == 1:
        return make(construction, antennas, order)
    name = file_name(construction, antennas, order)
    cached = Path(os.environ.get("HIL_CACHE_DIR") or user_cache_path("hil-sdr")) / name
    for path in (SHIPPED / name, cached):
        with suppress(OSError, ValueError, EOFError):  # a damaged cache is made again
            if fits(points := as_samples(np.load(path, allow_pickle=False)), antennas, order):
                return points
    points = make(construction, antennas, order)
    with suppress(OSError):  # with nowhere to keep it, it is made each time
        cached.parent.mkdir(parents=True, exist_ok=True)
        draft = cached.with_suffix(f".{os.getpid()}.npy")
        np.save(draft, points)
        draft.replace(cached)
    return points
