"""Pass and fail limits on a report."""

from typing import Any

from hil.measure.report import Report
from hil.settings import Settings, setting


class LimitSettings(Settings):
    max_ser: float | None = setting(None, "For the top of the SER's 95% interval", low=0, high=1)
    max_ber: float | None = setting(None, "For the top of the BER's 95% interval", low=0, high=1)
    max_evm_percent: float | None = setting(None, "After reconstruction", unit="%", low=0, high=1000)
    max_aclr_dbc: float | None = setting(None, "On both sides", unit="dBc", low=-150, high=0)
    min_power_dbfs: float | None = setting(None, "Received power", unit="dBFS", low=-200, high=10)
    max_power_dbfs: float | None = setting(None, "Received power", unit="dBFS", low=-200, high=10)
    max_frames_lost: int | None = setting(None, "Lost frames are in no error rate", low=0, high=10**9)

    def judge(self, report: Report) -> Report:
        """The report's `limits` and `passed`. A figure that was not measured fails."""
        sides = [report[f"aclr_{side}_dbc"] for side in ("lower", "upper")]
        figures = {
            **report,
            **{rate: report[f"{rate}_ci95"] and report[f"{rate}_ci95"][1] for rate in ("ser", "ber")},
            "aclr_dbc": None if None in sides else max(sides),
        }
        checks = []
        for name, limit in ((name, limit) for name, limit in self if limit is not None):
            value = figures[name[4:]]
            passed = value is not None and (value <= limit if name.startswith("max") else value >= limit)
            checks.append({"name": name, "limit": limit, "value": value, "passed": bool(passed)})
        return {"limits": checks or None, "passed": all(one["passed"] for one in checks) if checks else None}


def limit_in_words(check: dict[str, Any]) -> str:
    value = "not measured" if check["value"] is None else f"{check['value']:.4g}"
    bound = "the 95% bound is " if check["name"] in ("max_ser", "max_ber") else ""
    return f"limits.{check['name']} is {check['limit']:g}; {bound or 'the figure is '}{value}"
