"""What `hil replay --check` expects of a recording."""

import math
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numba
import numpy as np
import scipy
from llvmlite import binding

from hil.measure.report import Report

FRAMING_KEYS = ("samples", "frames", "frames_lost", "aclr_lower_dbc", "aclr_upper_dbc", "power_dbfs")
EXPECTED_KEYS = (*FRAMING_KEYS, "symbols", "symbol_errors", "bits", "bit_errors", "evm_percent")


@cache
def arithmetic() -> str:
    """A checksum of all that decides how a receiver rounds: its code, its libraries and the processor."""
    root = Path(__file__).parent.parent
    sources = sorted(path for part in ("dsp", "link", "schemes") for path in (root / part).rglob("*.py"))
    tools = (np.__version__, scipy.__version__, numba.__version__, binding.get_host_cpu_name())
    return f"{zlib.crc32(b''.join([repr(tools).encode(), *map(Path.read_bytes, sources)])):08x}"


def _close(key: str, want: float, got: float, same_arithmetic: bool) -> bool:
    """Other rounding moves levels, and tips the closest decisions."""
    if key.endswith("_errors") and not same_arithmetic:
        return abs(got - want) <= min(abs(want) / 50, abs(want) ** 0.5)
    return key.endswith(("_dbc", "_dbfs", "_percent")) and math.isclose(want, got, abs_tol=0.02)


def mismatches(
    expected: Mapping[str, float | None], report: Report, skipped: bool, recorded_arithmetic: str | None
) -> list[str]:
    found, same = [], recorded_arithmetic == arithmetic()
    for key in FRAMING_KEYS if skipped else EXPECTED_KEYS:
        want, got = expected.get(key), report[key]
        if not (want == got or (want is not None and got is not None and _close(key, want, got, same))):
            found.append(f"{key} is {got}, recorded as {want if want is None else f'{want:.10g}'}")
    return found
