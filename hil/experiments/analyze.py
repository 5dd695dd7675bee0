"""The figures of a file of samples, with no knowledge of what it carries."""

from pathlib import Path

from hil.errors import BadInput
from hil.measure.envelope import Envelope
from hil.measure.report import Report, new_report
from hil.measure.spectrum import BandPlan, Periodogram, leakage
from hil.recording.readers import open_samples
from hil.recording.samples import IqFile
from hil.units import si

_DEFAULT_BLOCK = 4096
_PIECE = 1 << 20
_LEAST_BINS = 8  # in a carrier; with fewer, the window's own leakage is what gets measured


def file_report(file: IqFile, rate: float | None) -> Report:
    """The start of any report on a file. A rate that is given overrides the file's own."""
    return new_report(
        source="replayed",
        file=str(file.path),
        samples=file.count,
        sample_rate=rate or file.sample_rate,
        sample_rate_from="--rate" if rate else "the file" if file.sample_rate else None,
        warnings=list(file.warnings),
    )


def analyze_file(
    path: Path, rate: float | None, bandwidth: float | None, carriers: int, block: int | None
) -> Report:
    file = open_samples(path)
    report = file_report(file, rate)
    rate = report["sample_rate"]
    if bandwidth and not rate:
        raise BadInput(f"{path} does not state its sample rate, which ACLR needs; give it with --rate")
    if bandwidth and rate and bandwidth > rate:
        raise BadInput(
            f"--bandwidth {si(bandwidth)} is more than the sample rate {si(rate, 'S/s')}; check both"
        )
    if block and block > file.count:
        raise BadInput(f"--block {block} is longer than {path}; use {file.count} or less")
    block = block or min(_DEFAULT_BLOCK, max(file.count, 2))
    envelope, periodogram = Envelope(), Periodogram(block, rate or 1.0)
    for piece in file.pieces(block * max(1, _PIECE // (block * file.channels))):
        envelope.add(piece)
        periodogram.add(piece)
    report.update(power_dbfs=envelope.power_dbfs, papr_db=envelope.papr_db, paspr_db=envelope.paspr_db)
    spectrum = periodogram.spectrum()
    if not (bandwidth and rate and spectrum):
        report["warnings"].append("no ACLR: give the channel's width with --bandwidth")
        return report
    plan = BandPlan(bandwidth, carriers)
    found = leakage(spectrum, plan)
    report.update(aclr_lower_dbc=found.lower_dbc, aclr_upper_dbc=found.upper_dbc, band_plan=plan.describe())
    report["warnings"] += found.warnings
    if bandwidth / carriers < _LEAST_BINS * rate / block:
        report["warnings"].append(
            f"a carrier is under {_LEAST_BINS} bins wide, so ACLR is unreliable; raise --block"
        )
    if file.channels > 1:
        report["warnings"].append(f"ACLR and power are of all {file.channels} channels together")
    return report
