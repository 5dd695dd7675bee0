"""Samples saved as an array: NumPy's .npy and MATLAB's .mat. Nothing is unpickled."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import scipy.io

from hil.dsp.arrays import Samples
from hil.errors import BadInput
from hil.recording.samples import IqFile, never_falls, read_bytes, to_full_scale
from hil.settings import either

_MOST_CHANNELS = 64
_MOST_LOADED = 1 << 24  # values; MATLAB's older format can only be read whole
_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "xdelta")  # the last is a period
_NUMERIC = ("double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64")


def _parts(values: Any) -> tuple[Any, Any]:
    """Real and imaginary. HDF5 keeps MATLAB's complex numbers as records."""
    if values.dtype.names:
        return values["real"], values["imag"]
    return values.real, values.imag if values.dtype.kind == "c" else None


def _from_array(path: Path, shape: tuple[int, ...], dtype: np.dtype, take: Callable[[Any], Any]) -> IqFile:
    """Time runs along the longer side. `take` indexes the array."""
    part = dtype["real"] if dtype.names == ("real", "imag") else dtype
    if part.kind not in "fciu" or (part.kind in "iu" and part.itemsize > 4):
        raise BadInput(
            f"{path} holds {dtype} values; save it as complex, floats, or integers of up to 32 bits"
        )
    count = max(shape, default=0) if math.prod(shape) else 0
    width = math.prod(shape) // max(count, 1)
    is_complex = dtype.kind in "cV"
    if count and (width > (_MOST_CHANNELS if is_complex else 2) or sum(side > 1 for side in shape) > 2):
        raise BadInput(f"{path} has the shape {shape}; save a complex vector, or two columns of I and Q")

    def fetch(start: int, stop: int) -> Samples:
        axis = shape.index(count)
        values = np.moveaxis(take((slice(None),) * axis + (slice(start, stop),)), axis, -1)
        real, imaginary = _parts(values.reshape(width, -1))
        if imaginary is None and width == 2:
            real, imaginary = real[:1], real[1:]
        samples = to_full_scale(real).astype(np.complex64)
        samples.imag = 0 if imaginary is None else to_full_scale(imaginary)
        return samples

    if count >= 16 and width == 2 and not is_complex and never_falls(fetch(0, min(count, 4096))[0].real):
        raise BadInput(f"{path} has an index or a time beside one signal; save two columns of I and Q")
    real_only = not is_complex and width == 1
    warning = f"{path.name} was read as a real signal; if it is I and Q in turn, save them as two columns"
    return IqFile(path, width if is_complex else 1, count, fetch, warnings=[warning] * real_only)


def open_npy(path: Path) -> IqFile:
    def mapped() -> Any:
        """Afresh for each piece, so that the pages already read do not stay in memory."""
        return np.load(path, mmap_mode="r", allow_pickle=False)

    try:
        array = mapped()
    except (ValueError, EOFError, OverflowError, SyntaxError, TokenError) as error:
        raise BadInput(
            f"{path} is cut short or holds no plain array ({error!s:.80}); save it again"
        ) from None
    return _from_array(path, array.shape, array.dtype, lambda index: np.array(mapped()[index]))


def _choose(path: Path, sizes: dict[str, int], variable: str | None) -> str:
    names = [name for name, size in sizes.items() if size > 1]
    if not names:
        raise BadInput(
            f"{path} holds no numeric array outside a struct or cell; save the samples on their own"
        )
    if variable in names or (variable is None and len(names) == 1):
        return variable or names[0]
    cause = f"has no array {variable!r}" if variable else "holds several arrays"
    raise BadInput(f"{path} {cause}; write {path.name}:NAME, with {either(names[:12])}")


def _with_rate(file: IqFile, sizes: dict[str, int], read: Callable[[str], Any]) -> IqFile:
    for name in (name for name, size in sizes.items() if size == 1 and name.lower() in _RATE_NAMES):
        if 1e-13 < (value := float(_parts(read(name))[0].item())) < 1e13:
            rate = 1 / value if name.lower() == "xdelta" else value
            return replace(file, sample_rate=rate, rate_from=f"the variable {name}")
    return file


def _open_hdf5(path: Path, variable: str | None) -> IqFile:
    import h5py

    def take(name: str, index: Any = ()) -> Any:
        try:
            with h5py.File(path) as file:
                return file[name][index]
        except OSError:
            raise BadInput(f"{path} is damaged in {name}; save it again") from None

    with h5py.File(path) as file:
        own = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        arrays = {
            name: one
            for name in own
            if isinstance(one := file[name], h5py.Dataset)
            and not (one.external or one.is_virtual)
            and np.bytes_(one.attrs.get("MATLAB_class", "double")).decode() in _NUMERIC
        }
        sizes = {name: one.size or 0 for name, one in arrays.items()}
        name = _choose(path, sizes, variable)
        samples = _from_array(path, arrays[name].shape, arrays[name].dtype, lambda index: take(name, index))
    return _with_rate(samples, sizes, take)


def _open_whole(path: Path, variable: str | None) -> IqFile:
    listed = {
        name: (math.prod(shape), kind) for name, shape, kind in scipy.io.whosmat(path) if kind in _NUMERIC
    }
    sizes = {name: size for name, (size, _) in listed.items()}
    name = _choose(path, sizes, variable)
    if sizes[name] > _MOST_LOADED:
        raise BadInput(f"{path}:{name} has {sizes[name]} values, over {_MOST_LOADED}; save it with -v7.3")

    def read(name: str) -> Any:
        return scipy.io.loadmat(path, variable_names=[name])[name]

    # MATLAB stores whole numbers in the smallest type that fits; it is their class that sets full scale.
    array, kind = read(name), np.dtype(listed[name][1])
    if array.dtype.kind == "c" and kind.kind != "f":
        array = np.rec.fromarrays([array.real, array.imag], [("real", kind), ("imag", kind)]).view(np.ndarray)
    elif array.dtype.kind != "c":
        array = array.astype(kind)
    return _with_rate(_from_array(path, array.shape, array.dtype, array.__getitem__), sizes, read)


def open_mat(path: Path, variable: str | None) -> IqFile:
    try:
        return (_open_hdf5 if read_bytes(path, 0, 10) == b"MATLAB 7.3" else _open_whole)(path, variable)
    except (
        OSError,
        ValueError,
        TypeError,
        IndexError,
        KeyError,
        zlib.error,
        scipy.io.matlab.MatReadError,
    ) as error:
        raise BadInput(f"{path} is cut short or is no MATLAB file ({error!s:.80}); save it again") from None
