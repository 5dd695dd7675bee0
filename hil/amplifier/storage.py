"""The files of amplifier models and predistorters, as specified in docs/lab.md."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil.amplifier.fitting import Fit
from hil.amplifier.memoryless import Rapp, Saleh
from hil.amplifier.model import Amplifier
from hil.amplifier.polynomial import MemoryPolynomial
from hil.amplifier.predistorter import Predistorter, Training
from hil.errors import BadInput
from hil.files import read_json, write_text
from hil.units import si

_FILE_LIMIT = 1 << 20
_SAME_BAND = 0.05
_Exponent = Annotated[float, Field(ge=0.1, le=20)]
_Moderate = Annotated[float, Field(ge=-1e6, le=1e6)]


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Term(_Stored):
    delay: int = Field(ge=-128, le=128)
    lag: int = Field(ge=-128, le=128)
    power: int = Field(ge=0, le=12)
    re: _Moderate
    im: _Moderate


class _Terms(_Stored):
    terms: list[_Term] = Field(min_length=1, max_length=2000)

    def build(self) -> MemoryPolynomial:
        terms = np.array([(term.delay, term.lag, term.power) for term in self.terms])
        return MemoryPolynomial(terms, np.array([complex(term.re, term.im) for term in self.terms]))


class _Saleh(_Stored):
    phase_rad: _Moderate
    knee: float = Field(ge=1e-3, le=1e3)


class _Rapp(_Saleh):
    smoothness: _Exponent
    rise: _Exponent
    fall: _Exponent


class _Measured(_Stored):
    source: str
    frequency: float = Field(gt=0)
    input_saturation_dbm: float | None = Field(None, ge=-80, le=60)


class _Model(_Stored):
    format: Literal["hil-pa-model"]
    version: Literal[1]
    kind: Literal["gmp", "rapp", "saleh"]
    input_limit: float = Field(gt=0)
    gain: tuple[float, float]
    measured: _Measured | None = None


class _Dpd(_Stored):
    format: Literal["hil-dpd"]
    version: Literal[1]
    input_limit: float = Field(ge=0.1, le=1e3)
    peak_limit: float = Field(ge=0.1, le=1e3)
    gain: tuple[_Moderate, _Moderate]
    trained: Training


S = TypeVar("S", bound=_Stored)


def _checked(kind: type[S], content: dict[str, Any], name: object, dpd: bool = False) -> S:
    try:
        return kind.model_validate(content)
    except ValidationError as failure:
        error, (noun, command) = (
            failure.errors()[0],
            (("a predistorter", "linearize") if dpd else ("an amplifier model", "fit")),
        )
        where = ".".join(str(part) for part in error["loc"])
        raise BadInput(
            f"{name} is not {noun} that this version reads ({where}: {error['msg'].lower()}); "
            f"make one with `hil pa {command}`"
        ) from None


def _content(fit: Fit) -> dict[str, Any]:
    model, scale = fit.model, {"input_limit": fit.input_limit, "gain": [fit.gain.real, fit.gain.imag]}
    if isinstance(model, Rapp | Saleh):
        return {"kind": type(model).__name__.lower(), **scale, **asdict(model)}
    assert isinstance(model, MemoryPolynomial)
    terms = [
        {"delay": m, "lag": lag, "power": k, "re": float(f"{c.real:.9g}"), "im": float(f"{c.imag:.9g}")}
        for (m, lag, k), c in zip(model.terms.tolist(), model.coefficients, strict=True)
    ]
    return {"kind": "gmp", **scale, "terms": terms}


def _write(path: Path, content: dict[str, Any]) -> None:
    """One term to a line keeps the file readable and its diffs small."""
    text = json.dumps({key: value for key, value in content.items() if key != "terms"}, indent=2)
    if rows := ",\n".join(f"    {json.dumps(term)}" for term in content.get("terms", ())):
        text = f'{text[:-2]},\n  "terms": [\n{rows}\n  ]\n}}'
    write_text(path, text + "\n")


def save_model(path: Path, fit: Fit, **facts: Any) -> None:
    _write(path, {"format": "hil-pa-model", "version": 1, **facts, **_content(fit)})


def read_model(path: Path) -> Amplifier:
    content = read_json(path, _FILE_LIMIT)
    kind = _checked(_Model, content, path).kind
    if kind == "rapp":
        return Rapp(**dict(_checked(_Rapp, content, path)))
    if kind == "saleh":
        return Saleh(**dict(_checked(_Saleh, content, path)))
    return _checked(_Terms, content, path).build()


def measured_saturation_dbm(path: Path, frequency: float) -> float:
    measured = _checked(_Model, read_json(path, _FILE_LIMIT), path).measured
    if not measured or measured.input_saturation_dbm is None or measured.source == "simulated":
        raise BadInput(
            f"amplifier.model {path} holds no saturation measured through a radio; make it with "
            "`hil pa measure`, or give amplifier.input_saturation_dbm instead"
        )
    if abs(frequency / measured.frequency - 1) > _SAME_BAND:
        raise BadInput(
            f"amplifier.model {path} was measured at {si(measured.frequency)}, not {si(frequency)}; "
            "measure again, or give amplifier.input_saturation_dbm instead"
        )
    return measured.input_saturation_dbm


def predistorter_content(predistorter: Predistorter) -> dict[str, Any]:
    head = {"format": "hil-dpd", "version": 1, "trained": predistorter.trained.model_dump()}
    return {**head, "peak_limit": predistorter.peak_limit, **_content(predistorter.fit)}


def parse_predistorter(content: dict[str, Any], name: object) -> Predistorter:
    head, model = _checked(_Dpd, content, name, dpd=True), _checked(_Terms, content, name, dpd=True).build()
    return Predistorter(Fit(model, head.input_limit, complex(*head.gain)), head.peak_limit, head.trained)


def save_predistorter(path: Path, predistorter: Predistorter) -> None:
    _write(path, predistorter_content(predistorter))


def read_predistorter(path: Path) -> Predistorter:
    if not path.is_file():
        raise BadInput(f"drive.dpd {path} is no file; make it with `hil pa linearize`")
    return parse_predistorter(read_json(path, _FILE_LIMIT), f"drive.dpd {path}")
