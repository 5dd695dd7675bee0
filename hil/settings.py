"""How a setting is declared, and how a wrong one is explained in one line."""

import difflib
import types
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from hil.errors import BadInput
from hil.units import parse_hertz


def setting(
    default: Any, help: str, *, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare a setting. Files, `--set`, forms and the reference page all read this."""
    extra: dict[str, Any] = {"unit": unit, "low": low, "high": high}
    return Field(default, description=help, ge=low, le=high, json_schema_extra=extra)


def detail(field: FieldInfo, name: str) -> Any:
    """A declaration's `unit`, `low` or `high`."""
    extra = field.json_schema_extra
    return extra.get(name) if isinstance(extra, dict) else None


def _alternatives(field: FieldInfo) -> tuple[Any, ...]:
    is_union = get_origin(field.annotation) in (Union, types.UnionType)
    return get_args(field.annotation) if is_union else (field.annotation,)


def choices(field: FieldInfo) -> tuple[Any, ...]:
    """The values of a multiple-choice setting; empty for any other."""
    return tuple(v for kind in _alternatives(field) if get_origin(kind) is Literal for v in get_args(kind))


def either(values: Iterable[object]) -> str:
    """'a, b or c'."""
    *rest, last = [str(value) for value in values]
    return f"{', '.join(rest)} or {last}" if rest else last


def allowed(field: FieldInfo) -> str:
    """What a setting accepts, in words."""
    kinds = _alternatives(field)
    if options := choices(field):
        return either([*options, *(["a matrix"] if any(get_origin(k) is list for k in kinds) else [])])
    if bool in kinds:
        return "true or false"
    if str in kinds:
        return "text"
    noun = "a whole number" if int in kinds else "a number"
    low, high, unit = (detail(field, name) for name in ("low", "high", "unit"))
    return noun if low is None else f"{noun} from {low:.10g} to {high:.10g} {unit}".rstrip()


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.7)
    return f"did you mean {close[0]}?" if close else f"use {either(names)}"


class Settings(BaseModel):
    """A section of a bench. A validator that raises ValueError writes the whole message itself,
    with {section} for the section's name.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        """Accept what people type: '2.4 GHz', '16', 'QAM', and 'none' for an optional setting."""
        field = cls.model_fields[info.field_name or ""]
        kinds = _alternatives(field)
        if isinstance(value, bool) and bool not in kinds:
            return [value]  # pydantic would take true for 1; a list it refuses
        if not isinstance(value, str):
            return value
        value = value.strip()
        for option in choices(field):
            if value.lower() == str(option):
                return option
        if type(None) in kinds and value.lower() in ("", "none", "auto"):
            return None
        if detail(field, "unit") in ("Hz", "S/s"):
            try:
                return parse_hertz(value)
            except ValueError:
                return value
        return value


S = TypeVar("S", bound=Settings)


def build(kind: type[S], section: str, values: Mapping[str, Any]) -> S:
    """Check one section's values, raising BadInput about the first that is wrong."""
    for key in values:
        if key not in kind.model_fields:
            raise BadInput(f"unknown setting {section}.{key}; {_remedy(section, key, kind)}")
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        error = failure.errors()[0]
    if error["type"] == "value_error":
        raise BadInput(str(error["ctx"]["error"]).replace("{section}", section))
    key = str(error["loc"][0])
    raise BadInput(f"{section}.{key} must be {allowed(kind.model_fields[key])}, got {values[key]!r:.80}")


def _remedy(section: str, key: str, kind: type[Settings]) -> str:
    names = list(kind.model_fields)
    close = [name for name in names if name.startswith(key.lower() + "_")]
    close = close or difflib.get_close_matches(key.lower(), names, n=1)
    return f"did you mean {section}.{close[0]}?" if close else f"[{section}] takes {either(names)}"
