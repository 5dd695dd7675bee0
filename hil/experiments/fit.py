"""From an amplifier's input and output to a model for the twin."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.amplifier.fitting import LEAST_SAMPLES, Fit, fit_polynomial, fit_textbook, nmse_db, polynomial_terms
from hil.amplifier.storage import save_model
from hil.dsp.arrays import Integers, Samples, mean_power, power
from hil.errors import BadInput
from hil.experiments.figures import Figures
from hil.experiments.pairs import Reading, aligned_pair
from hil.measure.report import Report

_POOR_NMSE_DB = -25


@dataclass(frozen=True)
class Shape:
    """Which model to fit."""

    kind: str = "gmp"
    order: int = 7
    memory: int = 24

    def __post_init__(self) -> None:
        self.terms()  # which refuses too many, before any work is done

    def terms(self) -> Integers:
        return polynomial_terms(self.kind == "gmp", self.order, self.memory)


def fit_and_score(drive: Samples, output: Samples, shape: Shape, report: Report) -> Fit:
    """The score is on the last fifth of the aligned [n] records, which the fit never sees."""
    # Silence before or after a burst would leave nothing to score on.
    first, last = np.flatnonzero(power(drive) > 0.1 * mean_power(drive))[[0, -1]]
    if first + len(drive) - last > len(drive) // 20:
        drive, output = drive[first:last], output[first:last]
    if len(drive) < LEAST_SAMPLES:
        raise BadInput(
            f"input and output share {len(drive)} samples of signal; a fit needs {LEAST_SAMPLES} or more"
        )
    split, textbook = len(drive) * 4 // 5, shape.kind in ("rapp", "saleh")
    x, y = drive[:split], output[:split]
    fit = fit_textbook(x, y, shape.kind) if textbook else fit_polynomial(x, y, shape.terms())
    report.update(
        model=shape.kind, samples=len(drive), nmse_db=nmse_db(fit.predict(drive[split:]), output[split:])
    )
    if report["nmse_db"] > _POOR_NMSE_DB:
        cause = "it has no memory, so try --model gmp" if textbook else "check the output for noise and gaps"
        report["warnings"].append(f"the model fits poorly; {cause}")
    return fit


def fit_files(
    drive_path: Path, output_path: Path, model_path: Path, reading: Reading, shape: Shape, note: str
) -> tuple[Report, Figures]:
    drive, output = reading.open(drive_path), reading.open(output_path)
    report = reading.report(output, drive)
    pair, curve = aligned_pair(drive, output, report)
    if report["compression_db"] is None:
        raise BadInput(f"{drive.path} has a constant envelope, which shows no curve; use a signal with peaks")
    fit = fit_and_score(pair.reference, pair.samples, shape, report)
    report.update(file=str(model_path), output=str(output.path))
    save_model(
        model_path, fit, note=note, sample_rate=report["sample_rate"], nmse_db=round(report["nmse_db"], 2)
    )
    figures = Figures(f"{drive_path.name} to {output_path.name}, replayed")
    figures.add_transfer(curve, pair, fit.predict(pair.reference))
    return report, figures
