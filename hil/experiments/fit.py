"""From an amplifier's input and output files to a model for the twin."""

from pathlib import Path

from hil.amplifier.catalogue import save_model
from hil.amplifier.fitting import LEAST_SAMPLES, fit_polynomial, nmse_db
from hil.errors import BadInput
from hil.experiments.analyze import file_report
from hil.measure.report import Report
from hil.recording.readers import open_samples

_MOST_SAMPLES = 1 << 19  # ample for a few hundred coefficients
_POOR_NMSE_DB = -25


def fit_files(drive_path: Path, output_path: Path, model_path: Path, rate: float | None, note: str) -> Report:
    drive, output = open_samples(drive_path), open_samples(output_path)
    if drive.count != output.count:
        raise BadInput(
            f"{drive_path} has {drive.count} samples and {output_path} has {output.count}; "
            "give aligned records of one length"
        )
    if drive.count < LEAST_SAMPLES:
        raise BadInput(f"{drive_path} has {drive.count} samples; a fit needs {LEAST_SAMPLES} or more")
    for file in (drive, output):
        if file.channels > 1:
            raise BadInput(f"{file.path} has {file.channels} channels; give files of one channel each")
    x, y = (file.read(0, _MOST_SAMPLES)[0] for file in (drive, output))
    split = len(x) * 4 // 5
    fit = fit_polynomial(x[:split], y[:split])
    score = nmse_db(fit.predict(x[split:]), y[split:])
    report = {**file_report(drive, rate), "file": str(model_path), "samples": len(x), "nmse_db": score}
    report["warnings"] += output.warnings
    if drive.count > len(x):
        report["warnings"].append(f"only the first {len(x)} samples were used")
    if score > _POOR_NMSE_DB:
        report["warnings"].append(
            "the model fits poorly; check that the files are aligned, and input comes first"
        )
    save_model(model_path, fit, score, report["sample_rate"], note)
    return report
