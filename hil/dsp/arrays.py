"""Array types, and the decorator for compiled loops."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

# Element types are documented rather than checked: NumPy's stubs widen them at every product.
Samples: TypeAlias = NDArray[Any]  # complex64, full scale 1
Reals: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]

_COMPLEX = np.dtype(np.complex64)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED_SOURCE = "_" + "".join(
    f"{zlib.crc32(Path(__file__).with_stem(name).read_bytes()):x}" for name in ("arrays", "lanes")
)
F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a hot loop. It may call only its neighbours and `lanes`, the files that its cache watches."""
    function.__qualname__ += _SHARED_SOURCE  # the name of its cache, which by itself watches just one file
    compiled = njit(nogil=True, fastmath=True, **_OPTIONS)(function)
    # Numba caches beside the source, or else in the user's folder. It may be able to write in neither.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(F, compiled)


def subkernel(function: F) -> F:
    """For kernels to call. Each gets a copy, and the copies must round alike, so sums keep their order."""
    exact = {"nnan", "ninf", "nsz", "contract"}
    return cast(F, njit(fastmath=exact, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def as_samples(values: Any) -> Samples:
    """Contiguous, writable complex64: the one layout that the kernels are compiled for."""
    if type(values) is np.ndarray and values.dtype == _COMPLEX and values.flags.carray:
        return values  # as below, in a tenth of the time
    return np.require(values, np.complex64, ["C", "W"])


def flat_parts(samples: Samples) -> Reals:
    """I and Q in turn, of samples of any shape."""
    return as_samples(samples).reshape(-1).view(np.float32)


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
