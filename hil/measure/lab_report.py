"""The figures of `hil pa measure`, `hil pa linearize` and `hil backoff`, in words."""

from hil.measure.report import Report, figure
from hil.measure.spectrum import plan_in_words

_STAGES = {"before": "Before", "after": "After", "backoff": "Back-off alone"}


def amplifier_summary(report: Report) -> list[tuple[str, str]]:
    def point(name: str) -> str:
        if report[f"input_{name}_dbm"] is None:
            return f"not reached by {figure(report['highest_input_dbm'], 'dBm')} in"
        return ", ".join(
            f"{side}put {figure(report[f'{side}put_{name}_dbm'], 'dBm', 2)}" for side in ("in", "out")
        )

    return [
        ("Source", report["source"]),
        ("Small-signal gain", figure(report["gain_db"], "dB", 2)),
        ("1 dB compression", point("p1db")),
        ("Saturation", point("saturation")),
        (
            "Model",
            f"{report['file']}: {report['model']}, NMSE {report['nmse_db']:.2f} dB on held-out samples",
        ),
    ]


def predistortion_summary(report: Report) -> list[tuple[str, str]]:
    def stage(one: Report) -> str:
        lower, upper = (figure(one[f"aclr_{side}_dbc"], "dBc") for side in ("lower", "upper"))
        evm = figure(one["evm_percent"], "%", 2)
        if one["evm_before_percent"] is not None:
            evm += f" ({one['evm_before_percent']:.2f} % before reconstruction)"
        return f"ACLR {lower} / {upper}, EVM {evm}, output {one['power_change_db']:+.2f} dB"

    plan = report["before"] and report["before"]["band_plan"]
    return [
        ("Source", report["source"]),
        ("File", report["file"] or "none written"),
        ("Method", f"{report['method']}, {report['model']}, {len(report['history_db']) - 1} iterations"),
        (
            "Target gain",
            f"{report['target_gain_db']:+.2f} dB, with peaks limited to {report['peak_limit_db']:.1f} dB",
        ),
        *((label, stage(report[name])) for name, label in _STAGES.items() if report[name]),
        *([("Band plan", plan_in_words(plan))] if plan else []),
    ]


def backoff_summary(report: Report) -> list[tuple[str, str]]:
    def found(one: Report) -> str:
        if not one["found"]:
            return f"none: even {one['tried_ibo_db'][0]:g} dB of back-off fails ({one['limited_by']})"
        output = f"{one['output_backoff_db']:.1f} dB under saturation" if one["output_backoff_db"] else None
        power = figure(one["output_dbm"], "dBm") if report["source"] != "simulated" or not output else None
        efficiency = one["efficiency_percent"]
        parts = [
            f"back-off {one['ibo_db']:5.2f} dB",
            "output " + ", ".join(filter(None, (power, output))),
            f"{one['bit_rate'] / 1e6:.3g} Mbit/s",
            "efficiency " + ("not known" if efficiency is None else f"{efficiency:.0f}%"),
            f"limited by {one['limited_by']}",
        ]
        return ", ".join(parts)

    aclr = "" if report["max_aclr_dbc"] is None else f", ACLR {report['max_aclr_dbc']:g} dBc"
    return [
        ("Source", str(report["source"])),
        ("Limits", f"SER {report['max_ser']:g} with 95% confidence{aclr}"),
        *((" ".join(map(str, one["values"].values())) or "Result", found(one)) for one in report["results"]),
        ("Efficiency", report["efficiency_model"]),
    ]
