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


def power(samples: Samples) -> Reals:
    return samples.real**2 + samples.imag**2


def mean_power(samples: Samples) -> float:
    return float(np.mean(power(samples), dtype=np.float64))
