"""Array types, and the decorator for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

# Element types are documented rather than checked: NumPy's stubs widen them at every product.
Samples: TypeAlias = NDArray[Any]  # complex64, full scale 1
Reals: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a hot loop. Numba's cache watches one file, so kernels call only kernels beside them."""
    return cast(F, njit(nogil=True, cache=True, fastmath=True, error_model="numpy")(function))


def as_samples(values: Any) -> Samples:
    """Contiguous, writable complex64: the one layout that the kernels are compiled for."""
    return np.require(values, np.complex64, ["C", "W"])


def interleaved(rows: Samples) -> Samples:
    """(a few, n) -> contiguous [n, a few]. Row by row is several times faster than NumPy's own transpose."""
    out = np.empty(rows.shape[::-1], np.complex64)
    for index, row in enumerate(rows):
        out[:, index] = row
    return out


def power(samples: Samples) -> Reals:
    return samples.real**2 + samples.imag**2


def mean_power(samples: Samples) -> float:
    flat = samples.ravel(order="K")
    return float(np.vdot(flat, flat).real) / flat.size
