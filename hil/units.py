"""Decibels, and numbers as an engineer writes them."""

import math
import re

_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "": 1.0}
_HERTZ = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([kKMG]?)(?:Hz|S/s|sps)?\s*", re.IGNORECASE)


def db(power_ratio: float) -> float:
    """Decibels, with silence at -300 so that the result is always finite."""
    return 10 * math.log10(max(power_ratio, 1e-30))


def amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def si(value: float, unit: str = "Hz") -> str:
    """2.4e9 -> '2.4 GHz'."""
    prefix = next((name for name, size in _PREFIXES.items() if abs(value) >= size), "")
    return f"{value / _PREFIXES[prefix]:.7g} {prefix}{unit}"


def parse_hertz(text: str) -> float:
    """'2.4 GHz' or '2.4e9' -> 2.4e9. Raises ValueError for anything else."""
    match = _HERTZ.fullmatch(text)
    if not match:
        raise ValueError(text)
    return float(match[1]) * _PREFIXES["k" if match[2] in ("k", "K") else match[2].upper()]
