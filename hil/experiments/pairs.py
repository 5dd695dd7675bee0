"""An amplifier's input and output, read from files and lined up."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.dsp.align import GOOD_MATCH, LEAST_OVERLAP, Aligned, align
from hil.errors import BadInput
from hil.measure.report import Report, new_report
from hil.measure.transfer import Transfer
from hil.recording.readers import open_samples
from hil.recording.samples import IqFile
from hil.units import si

_MOST_SAMPLES = 1 << 19  # ample for a few hundred coefficients
_EXPANDS_DB = -0.5
_LEAST_SPAN_DB = 3.0


@dataclass(frozen=True)
class Reading:
    """What the operator said about the files."""

    rate: float | None = None
    form: str | None = None
    accept_damage: bool = False

    def open(self, path: Path) -> IqFile:
        return open_samples(path, self.form, self.accept_damage)

    def report(self, *files: IqFile) -> Report:
        """The start of any report on files. A rate that is given overrides theirs."""
        stated = {file.sample_rate: file for file in files if file.sample_rate}
        if not self.rate and stated and max(stated) > 1.0001 * min(stated):
            rates = " and ".join(f"{file.path} is at {si(rate, 'S/s')}" for rate, file in stated.items())
            raise BadInput(f"{rates}; resample one, or give --rate if they are wrong")
        rate, origin = next(((rate, file.rate_from) for rate, file in stated.items()), (None, None))
        return new_report(
            source="replayed",
            file=str(files[0].path),
            samples=files[0].count,
            sample_rate=self.rate or rate,
            sample_rate_from="--rate" if self.rate else origin,
            warnings=list(dict.fromkeys(warning for file in files for warning in file.warnings)),
        )


def one_channel(file: IqFile) -> IqFile:
    if file.channels > 1:
        raise BadInput(f"{file.path} has {file.channels} channels; add :0 or :1 to its name to pick one")
    return file


def aligned_pair(drive: IqFile, output: IqFile, report: Report) -> tuple[Aligned, Transfer]:
    """Adds what the alignment found, and the curves, to the report."""
    x, y = (one_channel(file).read(0, _MOST_SAMPLES)[0] for file in (drive, output))
    for file, samples in ((drive, x), (output, y)):
        if len(samples) < LEAST_OVERLAP or not samples.any():
            raise BadInput(f"{file.path} is silent or has under {LEAST_OVERLAP} samples; record it again")
    pair = align(x, y)
    if pair.match < GOOD_MATCH and align(x, y.conj()).match >= GOOD_MATCH:
        raise BadInput(f"{output.path} is the mirror image of {drive.path}; swap I and Q in one of them")
    if pair.match < GOOD_MATCH:
        raise BadInput(
            f"{drive.path} and {output.path} correlate by only {pair.match:.2f}; give the same signal before "
            f"and after the amplifier, at one rate and within their first {_MOST_SAMPLES} samples"
        )
    if max(drive.count, output.count) > _MOST_SAMPLES:
        report["warnings"].append(f"only the first {_MOST_SAMPLES} samples of each file were compared")
    curve, rate = Transfer.of(pair.reference, pair.samples), report["sample_rate"]
    # Peaks are few, so the top bin may be well under the largest sample.
    varied = len(curve.input_db) and np.ptp(curve.input_db) > _LEAST_SPAN_DB
    compression_db = float(curve.small_signal_db - curve.gain_db[-1]) if varied else None
    if compression_db is None:
        report["warnings"].append("the input's level hardly varies, so compression cannot be seen")
    elif compression_db < _EXPANDS_DB:
        report["warnings"].append("the gain rises with level, as if input and output were swapped")
    report.update(
        reference=str(drive.path),
        delay_samples=float(pair.delay),
        cfo_hz=rate and pair.turn_rad / (2 * np.pi) * rate,
        clock_ppm=pair.clock_ppm + 0.0,
        gain_db=20 * np.log10(abs(pair.gain)),
        compression_db=compression_db,
        curve=curve.figures(),
    )
    return pair, curve
