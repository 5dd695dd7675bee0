"""The encoder and decoder, and the file that holds their weights. Running them needs only NumPy."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, mean_power
from hil.errors import BadInput
from hil.files import write_bytes

MESSAGES = 16
WIDTHS = {"encoder": (MESSAGES, 160, 160, 2), "decoder": (4, 160, 160, MESSAGES)}
SHIPPED = Path(__file__).parent / "weights.npz"
FORMAT_VERSION = 1
_FILE_LIMIT = 4 << 20

Layers: TypeAlias = list[tuple[Any, Any]]  # each a matrix [inputs, outputs] and a bias


def forward(layers: Layers, values: Any) -> Any:
    """ReLU between the layers. Written to work on NumPy's arrays and on JAX's."""
    for matrix, bias in layers[:-1]:
        values = values @ matrix + bias
        values = values * (values > 0)
    return values @ layers[-1][0] + layers[-1][1]


def encode(encoder: Layers) -> Samples:
    """The encoder has only 16 inputs, so it is a table: [16] points of unit mean power."""
    points = as_samples(forward(encoder, np.eye(MESSAGES, dtype=np.float32)) @ [1, 1j])
    return points * np.float32((mean_power(points) + 1e-30) ** -0.5)


def decode(decoder: Layers, heard: Samples, channel: Samples) -> Integers:
    """Messages from carriers as received and their channel estimates, whose mean power is 1."""
    inputs = as_samples(np.stack(np.broadcast_arrays(heard, channel), axis=-1)).view(np.float32)
    return np.argmax(forward(decoder, inputs.reshape(-1, 4)), axis=1).reshape(heard.shape)


def flatten(layers: Layers) -> Reals:
    return np.concatenate([np.ravel(part) for layer in layers for part in layer]).astype(np.float32)


def unflatten(values: Reals, side: str) -> Layers:
    """Raises ValueError if there are not just enough finite values."""
    shapes = [shape for a, b in pairwise(WIDTHS[side]) for shape in ((a, b), (b,))]
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    if values.shape != (ends[-1],) or not np.isfinite(values).all():
        raise ValueError(f"its {side} is not {ends[-1]} finite numbers")
    parts = [
        part.reshape(shape)
        for part, shape in zip(np.split(values.astype(np.float32), ends[:-1]), shapes, strict=True)
    ]
    return list(zip(parts[::2], parts[1::2], strict=True))


@dataclass(frozen=True)
class Weights:
    encoder: Layers
    decoder: Layers
    note: str = ""

    def save(self, path: Path) -> None:
        content = io.BytesIO()
        arrays = {"encoder": flatten(self.encoder), "decoder": flatten(self.decoder)}
        np.savez(content, version=FORMAT_VERSION, note=self.note, **arrays)  # type: ignore[arg-type]
        write_bytes(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Weights":
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > _FILE_LIMIT:
                    raise ValueError("it is over 4 MiB")
            with np.load(path, allow_pickle=False) as stored:
                if stored["version"].tolist() != FORMAT_VERSION:
                    raise ValueError(f"its version is {stored['version']}, not {FORMAT_VERSION}")
                encoder, decoder = (unflatten(stored[side], side) for side in WIDTHS)
                if len(np.unique(encode(encoder).round(2))) < MESSAGES:
                    raise ValueError("it sends two messages as the same point")
                return cls(encoder, decoder, str(stored["note"]))
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            MemoryError,
            EOFError,
            zlib.error,
            zipfile.BadZipFile,
        ) as error:
            cause = getattr(error, "strerror", None) or error
            raise BadInput(
                f"scheme.weights {path} does not fit this autoencoder ({cause}); make it with `hil train`"
            ) from None
