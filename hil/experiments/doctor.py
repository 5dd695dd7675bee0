"""Examines this computer and a bench. The findings hold no path and no serial number that was not given."""

import platform
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import PackageNotFoundError, version

from hil import __version__, radios
from hil.bench import Bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.engine.stations import power_budget
from hil.engine.waveform import Waveform
from hil.errors import BadInput, HilError
from hil.measure.report import summary
from hil.radios.budget import Point

_PACKAGES = ("numpy", "scipy", "numba", "pydantic", "PyQt5", "pyqtgraph", "pyadi-iio")
_SELF_TEST_FRAMES = 20
_SELF_TEST_BELOW_DB = 20.0  # the bench's own drive


@dataclass
class Findings:
    sections: dict[str, dict[str, str]] = field(default_factory=dict)
    passed: bool = True
    error: HilError | None = None  # what stopped the examination


def _attempt(question: Callable[[], str]) -> str:
    try:
        return question()
    except (HilError, PackageNotFoundError, OSError, RuntimeError) as error:
        return f"not available: {error}"


def _software() -> dict[str, str]:
    rows = {"hil-sdr": __version__, "Python": platform.python_version(), "System": platform.platform()}
    rows |= {name: _attempt(partial(version, name)) for name in _PACKAGES}
    return rows | {f"driver {name}": _attempt(radios.driver(name).library) for name in radios.NAMES}


def _scan(name: str) -> str:
    return "; ".join(radios.driver(name).scan()) or "none found"


def _budget(findings: Findings, points: list[Point]) -> None:
    findings.sections["Power budget"] = {point.name: point.describe() for point in points}
    findings.passed &= not any(point.missing_db for point in points)


def _self_test(findings: Findings, rig: Rig, arm: Callable[[Rig], None]) -> None:
    """A few frames of the bench's own scheme, well under its own drive."""
    if rig.paced:
        quiet = {"radio.tx_gain_db": rig.gain_below(_SELF_TEST_BELOW_DB), "drive.ibo_db": None}
        rig.change(rig.bench.changed(quiet))
        arm(rig)
    report = Engine(rig, Limits(_SELF_TEST_FRAMES, real_time=False)).run()
    # It proves the wiring. At this power, errors in a dense constellation are no fault.
    passed = report["frames"] is None or report["frames"] >= _SELF_TEST_FRAMES / 2
    verdict = "sent; look for it at the other end" if report["frames"] is None else "passed"
    findings.sections["Self-test"] = {
        "Result": verdict
        if passed
        else "FAILED: too few frames came back; check cables, attenuators and power",
        **dict(summary(report)),
        **{f"Warning {k}": text for k, text in enumerate(report["warnings"], 1)},
    }
    findings.passed &= passed


def examine(bench: Bench, scan: bool, arm: Callable[[Rig], None] | None) -> Findings:
    """Transmits only if given a way to `arm`, and searches for radios only if `scan`."""
    findings = Findings({"Software": _software()})
    real = [name for name in radios.NAMES if not radios.driver(name).simulated]
    if scan:
        findings.sections["Radios found"] = {name: _attempt(partial(_scan, name)) for name in real}
    try:
        sends = bench.radio.driver in real and bench.radio.role != "receive"
        if sends:
            _budget(findings, power_budget(bench, Waveform(bench).form.layout.channels))
        with closing(Rig(bench, transmit=arm is not None)) as rig:
            for section, facts in (rig.figures()["radios"] or {"radio": {"model": "twin"}}).items():
                rows = {
                    key: value if isinstance(value, str) else f"{value:.10g}" for key, value in facts.items()
                }
                findings.sections[f"Radio in [{section}]"] = {"source": rig.taps.origin, **rows}
            try:
                if sends:
                    _budget(findings, rig.power_budget())
            except BadInput as error:
                findings.sections["Power budget"]["drive"] = str(error)
                findings.passed = False
            if arm:
                _self_test(findings, rig, arm)
    except HilError as error:
        findings.sections["Stopped by"] = {"error": str(error)}
        findings.error, findings.passed = error, False
    return findings
