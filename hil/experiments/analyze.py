"""The figures of a file of samples, with no knowledge of what it carries."""

from pathlib import Path

from hil.amplifier.fitting import nmse_db
from hil.errors import BadInput
from hil.experiments.figures import Figures
from hil.experiments.pairs import Reading, aligned_pair
from hil.measure.ccdf import Ccdf
from hil.measure.envelope import Envelope
from hil.measure.report import Report
from hil.measure.spectrum import BandPlan, Periodogram, Spectrum, leakage, misfit
from hil.progress import track
from hil.units import si

_DEFAULT_BLOCK = 4096
_PIECE = 1 << 20
_LEAST_BINS = 8  # in a carrier; with fewer, the window's own leakage is what gets measured


def checked_block(
    name: Path, count: int, rate: float | None, plan: BandPlan | None, block: int | None
) -> int:
    if plan and not rate:
        raise BadInput(f"{name} does not state its sample rate, which ACLR needs; give it with --rate")
    if plan and rate and plan.bandwidth_hz > rate:
        raise BadInput(
            f"--bandwidth {si(plan.bandwidth_hz)} is more than the sample rate {si(rate, 'S/s')}; check both"
        )
    if block and block > count:
        raise BadInput(f"--block {block} is longer than {name}; use {count} or less")
    return block or min(_DEFAULT_BLOCK, max(count, 2))


def add_leakage(report: Report, spectrum: Spectrum, plan: BandPlan) -> None:
    found = leakage(spectrum, plan)
    report.update(aclr_lower_dbc=found.lower_dbc, aclr_upper_dbc=found.upper_dbc, band_plan=plan.describe())
    report["warnings"] += [*found.warnings, *filter(None, [misfit(spectrum, plan)])]
    if plan.bandwidth_hz / plan.carriers < _LEAST_BINS * spectrum.sample_rate / spectrum.power.shape[1]:
        report["warnings"].append(
            f"a carrier is under {_LEAST_BINS} bins wide, so ACLR is unreliable; raise --block"
        )
    if report["channels"]:
        each = [leakage(row, plan) for row in spectrum.rows()]
        report["channels"]["aclr_lower_dbc"] = [one.lower_dbc for one in each]
        report["channels"]["aclr_upper_dbc"] = [one.upper_dbc for one in each]


def analyze_file(
    path: Path, reading: Reading, plan: BandPlan | None, block: int | None, reference: Path | None
) -> tuple[Report, Figures]:
    file, drive = reading.open(path), reading.open(reference) if reference else None
    report = reading.report(file, *filter(None, [drive]))
    rate = report["sample_rate"]
    block = checked_block(path, file.count, rate, plan, block)
    if block * file.channels > 4 * _PIECE:
        raise BadInput(f"--block {block} is too long for {file.channels} channels; pick one, as in {path}:0")
    figures = Figures(f"{path.name}, replayed", plan=plan, in_hertz=bool(rate))
    if drive:
        pair, curve = aligned_pair(drive, file, report)
        report["nmse_db"] = nmse_db(pair.gain * pair.reference, pair.samples)
        figures.add_transfer(curve, pair)
        figures.spectra["Amplifier input (reference)"] = Periodogram(block, rate or 1.0).add(
            pair.reference[None]
        )

    envelope, periodogram, ccdf = Envelope(), Periodogram(block, rate or 1.0), Ccdf()
    size = block * max(1, _PIECE // (block * file.channels))
    for start in track(range(0, file.count, size), "Reading"):
        piece = file.read(start, start + size)
        for meter in (envelope, periodogram, ccdf):
            meter.add(piece)
    power_dbfs, spectrum = envelope.power_dbfs, periodogram.spectrum()
    if power_dbfs is None:
        raise BadInput(f"{path} holds only zeros; record it again")
    report.update(power_dbfs=power_dbfs, papr_db=envelope.papr_db, paspr_db=envelope.paspr_db)
    report["ccdf_db"] = ccdf.levels_db(power_dbfs)
    figures.ccdf, figures.spectra["Amplifier output" if drive else ""] = ccdf.curve(power_dbfs), spectrum
    if file.channels > 1:
        report["channels"] = {"power_dbfs": envelope.each_power_dbfs, "papr_db": envelope.each_papr_db}
        report["warnings"].append(
            f"figures are of all {file.channels} channels together; {path.name}:0 picks one"
        )
    if not rate:
        report["warnings"].append(
            f"{path.name} does not state its sample rate; give --rate for bandwidths and ACLR"
        )
    elif spectrum and spectrum.power.any():
        report["occupied_bandwidth_hz"] = spectrum.occupied_hz(0.99)
        if plan:
            add_leakage(report, spectrum, plan)
        else:
            report["warnings"].append("no ACLR: give the channel's width with --bandwidth")
    return report, figures
