"""The named amplifiers, and the model file."""

import json
import math
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil.amplifier.fitting import Fit
from hil.amplifier.memoryless import Memoryless, Rapp, Saleh
from hil.amplifier.model import Amplifier
from hil.amplifier.polynomial import MemoryPolynomial
from hil.errors import BadInput
from hil.files import read_json, write_text
from hil.settings import suggestion

_FILE_LIMIT = 1 << 20
_SHIPPED = {path.stem: path for path in sorted((Path(__file__).parent / "models").glob("*.json"))}
_TEXTBOOK: dict[str, Amplifier] = {
    "linear": Memoryless(),
    "rapp-soft": Rapp.published(4.65, 0.58, p=0.81, a_rad=math.radians(2560), b=0.114, q1=2.4, q2=2.3),
    "rapp-hard": Rapp.published(16, 1.9, p=1.1, a_rad=-345, b=0.17, q1=4, q2=4),
    "saleh": Saleh.published(beta_amplitude=1.1517, alpha_phase=4.0033, beta_phase=9.104),
}
NAMES = (*_TEXTBOOK, *_SHIPPED)


class _Term(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    delay: int = Field(ge=-128, le=128)
    lag: int = Field(ge=-128, le=128)
    power: int = Field(ge=0, le=12)
    re: float = Field(ge=-1e6, le=1e6)
    im: float = Field(ge=-1e6, le=1e6)


class _ModelFile(BaseModel):
    """Version 1, specified in docs/amplifiers.md."""

    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal["hil-pa-model"]
    version: Literal[1]
    kind: Literal["gmp"]
    note: str = ""
    sample_rate: float | None = None
    nmse_db: float | None = None
    input_limit: float = Field(gt=0)
    gain: tuple[float, float]
    terms: list[_Term] = Field(min_length=1, max_length=2000)


def save_model(path: Path, fit: Fit, nmse_db: float, sample_rate: float | None, note: str) -> None:
    head = {
        "format": "hil-pa-model",
        "version": 1,
        "kind": "gmp",
        "note": note,
        "sample_rate": sample_rate,
        "nmse_db": round(nmse_db, 2),
        "input_limit": fit.input_limit,
        "gain": [fit.gain.real, fit.gain.imag],
    }
    terms = [
        {"delay": m, "lag": lag, "power": k, "re": float(f"{c.real:.9g}"), "im": float(f"{c.imag:.9g}")}
        for (m, lag, k), c in zip(fit.model.terms.tolist(), fit.model.coefficients, strict=True)
    ]
    # One term to a line keeps the file readable and its diffs small.
    rows = ",\n".join(f"    {json.dumps(term)}" for term in terms)
    write_text(path, f'{json.dumps(head, indent=2)[:-2]},\n  "terms": [\n{rows}\n  ]\n}}\n')


def _read_model(path: Path) -> MemoryPolynomial:
    try:
        stored = _ModelFile.model_validate(read_json(path, _FILE_LIMIT))
    except ValidationError as failure:
        error = failure.errors()[0]
        where = ".".join(str(part) for part in error["loc"])
        raise BadInput(
            f"{path} is not an amplifier model that this version reads ({where}: {error['msg'].lower()}); "
            "make one with `hil pa fit`"
        ) from None
    terms = np.array([(term.delay, term.lag, term.power) for term in stored.terms])
    return MemoryPolynomial(terms, np.array([complex(term.re, term.im) for term in stored.terms]))


def load_amplifier(name: str) -> Amplifier:
    """A named amplifier, or the model in a file."""
    if name in _TEXTBOOK:
        return _TEXTBOOK[name]
    path = _SHIPPED.get(name, Path(name))
    if not path.is_file():
        raise BadInput(
            f"twin.pa {name!r} is neither an amplifier nor a model file; {suggestion(name, NAMES)}"
        )
    return _read_model(path)
