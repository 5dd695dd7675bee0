"""The report's keys, and its figures in words for the terminal and the window."""

import re
from typing import Any, TypeAlias

from hil.measure.spectrum import plan_in_words
from hil.units import si

Report: TypeAlias = dict[str, Any]

_KEYS = """source bench samples frames frames_lost symbols symbol_errors ser ser_ci95 bits bit_errors ber
ber_ci95 evm_percent evm_before_percent aclr_lower_dbc aclr_upper_dbc band_plan power_dbfs papr_db paspr_db
ibo_db dpd sample_rate cfo_hz clock_ppm overflows underflows
occupied_bandwidth_hz channels users details radios limits passed warnings compared
frames_skipped share_analysed""".split()  # noqa: SIM905


def new_report(**figures: Any) -> Report:
    """Every report has every common key; what was not measured is None."""
    return {**dict.fromkeys(_KEYS), "warnings": [], **figures}


def plain(value: Any) -> Any:
    """As JSON can hold it. A complex number becomes text, as `twin.channel` takes it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list):
        return [plain(item) for item in value]
    return f"{value:.4g}" if isinstance(value, complex) else value


def _label(key: str) -> str:
    """'each_aclr_lower_dbc' -> 'Each ACLR lower, dBc'."""
    text = re.sub(r"\b(aclr|papr|snr|ser|evm)\b", lambda word: word[0].upper(), key.replace("_", " "))
    text = re.sub(
        r" (dbc?|dbfs|bits|samples|percent|s)$",
        lambda unit: f", {unit[1].replace('db', 'dB').replace('fs', 'FS')}",
        text,
    )
    return text[0].upper() + text[1:]


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_brief, value))
    return "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def details_in_words(report: Report) -> list[tuple[str, str]]:
    """The scheme's own figures and each channel's, under their keys. Matrices are left to the JSON."""
    rows = {**(report["details"] or {}), **{f"each {k}": v for k, v in (report["channels"] or {}).items()}}
    flat = {key: v for key, v in rows.items() if not (isinstance(v, list) and v and isinstance(v[0], list))}
    users = [(f"User {k}", errors_in_words(user)) for k, user in enumerate(report["users"] or [], 1)]
    return users + [(_label(key), _brief(value)) for key, value in flat.items()]


def figure(value: float | None, unit: str, digits: int = 1) -> str:
    return "not measured" if value is None else f"{value:.{digits}f} {unit}"


def rate_in_words(rate: float | None, interval: tuple[float, float] | None) -> str:
    """No errors is an upper bound, never zero."""
    if rate is None or interval is None:
        return "not measured"
    if rate == 0:
        return f"< {interval[1]:.1e} (95%, no errors)"
    return f"{rate:.2e} (95%: {interval[0]:.1e} to {interval[1]:.1e})"


def errors_in_words(figures: Report) -> str:
    rate = rate_in_words(figures["ser"], figures["ser_ci95"])
    return f"SER {rate}, EVM {figure(figures['evm_percent'], '%', 2)}"


def source_in_words(report: Report) -> str:
    recorded = report.get("recorded_source")
    return f"{report['source']} ({recorded} when recorded)" if recorded else str(report["source"])


def frames_in_words(report: Report) -> str:
    if report["frames"] is None:
        return f"about {report['frames_sent']} sent"
    words = f"{report['frames']} decoded, {report['frames_lost']} lost"
    if skipped := report.get("frames_skipped"):
        return f"{words}, {skipped} skipped to keep up ({percent(report['share_analysed'])} analysed)"
    return words


def percent(share: float) -> str:
    """Never rounded to all or nothing."""
    return f"{min(share, 0.99):.0%}" if 0.01 <= share < 1 else f"{100 * share:.3g}%"


def summary(report: Report) -> list[tuple[str, str]]:
    """Labelled lines for the figures that a report holds."""
    rows = [("Source", source_in_words(report))]
    if "file" in report:
        rows.append(("File", report["file"]))
    if "reference" in report:
        rows += [
            ("Amplifier input", report["reference"]),
            ("Amplifier output", report.get("output") or report["file"]),
        ]
    if bench := report["bench"]:
        scheme = bench["scheme"]
        rows += [
            ("Scheme", f"{scheme['name']} {scheme['order']}, receiver {scheme['receiver']}"),
            ("Back-off", figure(report["ibo_db"], "dB", 2)),
            ("Frames", frames_in_words(report)),
            ("SER", rate_in_words(report["ser"], report["ser_ci95"])),
            ("BER", rate_in_words(report["ber"], report["ber_ci95"])),
        ]
    else:
        rate = report["sample_rate"]
        at = f" at {si(rate, 'S/s')} (from {report['sample_rate_from']})" if rate else ""
        rows.append(("Samples", f"{report['samples']}{at}"))
    if report["evm_percent"] is not None:
        before = figure(report["evm_before_percent"], "%", 2)
        rows.append(("EVM", f"{figure(report['evm_percent'], '%', 2)} ({before} before reconstruction)"))
        rows.append(
            (
                "Offsets",
                f"carrier {figure(report['cfo_hz'], 'Hz')}, clock {figure(report['clock_ppm'], 'ppm')}",
            )
        )
    if compared := report.get("compared"):
        rows.append((f"With {compared['receiver']}", errors_in_words(compared)))
    if "reference" in report:
        offsets = f"carrier {figure(report['cfo_hz'], 'Hz')}, clock {figure(report['clock_ppm'], 'ppm')}"
        rows.append(("Alignment", f"delay {report['delay_samples']:.3f} samples, {offsets}"))
        rows.append(
            (
                "Gain",
                f"{report['gain_db']:.2f} dB, compression {figure(report['compression_db'], 'dB', 2)}",
            )
        )
    if report["dpd"]:
        rows.append(
            ("Predistortion", f"on, changing the mean drive by {report['dpd']['drive_change_db']:+.2f} dB")
        )
    if report["band_plan"]:
        lower, upper = (figure(report[f"aclr_{side}_dbc"], "dBc", 2) for side in ("lower", "upper"))
        rows += [
            ("Monitor ACLR" if "monitor_power_dbfs" in report else "ACLR", f"lower {lower}, upper {upper}"),
            ("Band plan", plan_in_words(report["band_plan"])),
        ]
    for label, key, unit in (
        ("Power", "power_dbfs", "dBFS"),
        ("PAPR", "papr_db", "dB"),
        ("NMSE", "nmse_db", "dB"),
    ):
        if report.get(key) is not None:
            rows.append(("Drive PAPR" if bench and key == "papr_db" else label, figure(report[key], unit, 2)))
    if levels := {share: level for share, level in report.get("ccdf_db", {}).items() if level is not None}:
        rows.append(("CCDF", ", ".join(f"{level:.2f} dB at {share}" for share, level in levels.items())))
    if report["occupied_bandwidth_hz"]:
        rows.append(("99% bandwidth", si(float(f"{report['occupied_bandwidth_hz']:.4g}"))))
    if report["channels"]:
        rows.append(("Drive PASPR" if bench else "PASPR", figure(report["paspr_db"], "dB", 2)))
    rows += details_in_words(report)
    if report["limits"]:
        missed = ", ".join(one["name"] for one in report["limits"] if not one["passed"])
        rows.append(("Limits", f"FAILED: {missed}" if missed else "passed"))
    if "check_passed" in report:
        rows.append(("Check", "passed" if report["check_passed"] else "FAILED"))
    return rows
