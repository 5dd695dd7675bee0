"""Shared by the programs that regenerate the figures in docs/."""

import math
import re
from contextlib import closing
from pathlib import Path

from hil.bench import load_bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig

DOCS = Path(__file__).parent.parent / "docs"


def measure(frames, *changes):
    """The report of a run on the twin."""
    bench = load_bench(None, {key: value for part in changes for key, value in part.items()})
    with closing(Rig(bench)) as rig:
        return Engine(rig, Limits(frames, real_time=False)).run()


def rate(report, key="ser"):
    return f"{report[key]:.1e}" if report[key] else f"< {report[key + '_ci95'][1]:.0e}"


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page, name, text):
    """Replace what stands between <!-- name --> and <!-- end --> in a page."""
    path = DOCS / page
    pattern = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = pattern.subn(lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} has no place for {name}")
    path.write_text(content, "utf-8")
    print(text, end="\n\n", flush=True)


def snr_for(target, start_db, frames, *changes):
    """The SNR at which the SER crosses the target, between two runs 1 dB apart."""
    rates = {}

    def ser(snr_db):
        if snr_db not in rates:
            rates[snr_db] = measure(frames, *changes, {"twin.snr_db": snr_db})["ser"]
        return rates[snr_db]

    while not ser(start_db) >= target > ser(start_db + 1):
        start_db += 1 if ser(start_db) >= target else -1
    return start_db + math.log(ser(start_db) / target) / math.log(ser(start_db) / ser(start_db + 1))
