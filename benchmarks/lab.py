"""Regenerates the tables in docs/lab.md, in about a minute. Give it OpenDPD's `datasets` folder."""

import json
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from pages import fill, table

from hil.amplifier.fitting import regressors
from hil.amplifier.storage import read_predistorter
from hil.experiments.characterise import probe_signal
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings

if len(sys.argv) != 2:
    raise SystemExit(__doc__)
folder = tempfile.TemporaryDirectory()
path = Path(folder.name) / "dpd.json"
LINEARIZE = ("pa", "linearize", "--force", "-o", path)
# The peak of a child would include this process's own, unless a small one starts it.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def hil(*words, **settings):
    changes = [f"--set={key.replace('_', '.', 1)}={value}" for key, value in settings.items()]
    done = subprocess.run(["hil", *map(str, words), *changes, "--json"], capture_output=True, check=True)
    return json.loads(done.stdout)


def sides(report):
    return f"{report['aclr_lower_dbc']:.1f} / {report['aclr_upper_dbc']:.1f}"


rows = []
for name, pa, rate, ibo_db, carriers, block in (
    ("DPA_200MHz", "cmos-digital", 800e6, 9.21, 10, 2560),
    ("APA_200MHz", "gan-doherty", 983.04e6, 9.98, 5, 19662),
):
    data = Path(sys.argv[1]) / name
    signal = ("--signal", data / "train_input.csv", "--test-signal", data / "test_input.csv")
    plan = ("--bandwidth", 200e6, "--carriers", carriers, "--block", block)
    bench = {"twin_pa": pa, "twin_impairments": "none", "twin_snr_db": 200, "drive_ibo_db": ibo_db}
    ila, ilc = (
        hil(*LINEARIZE, *signal, *plan, "--method", method, radio_sample_rate=rate, **bench)
        for method in ("ila", "ilc")
    )
    figures = map(sides, (ila["before"], ila["backoff"], ila["after"], ilc["after"]))
    rows.append([name, *figures, f"{ila['power_change_db']:+.1f}"])
fill("lab.md", "datasets", table(["", "Before", "Back-off alone", "`ila`", "`ilc`", "Output, dB"], rows))

with Emulator(TwinSettings(), patient=True) as emulator:
    ila, ilc = (
        hil(
            *LINEARIZE,
            "pluto-pa",
            "--transmit",
            "--method",
            method,
            radio_uri=emulator.uri,
            scheme_name="ofdm",
        )
        for method in ("ila", "ilc")
    )
stages = {
    "Before": ila["before"],
    "Back-off alone": ila["backoff"],
    "`ila`": ila["after"],
    "`ilc`": ilc["after"],
}
rows = [
    [name, sides(one), f"{one['evm_before_percent']:.1f}", f"{one['power_change_db']:+.1f}"]
    for name, one in stages.items()
]
fill("lab.md", "pluto", table(["", "ACLR, dBc", "EVM with a linear receiver, %", "Output, dB"], rows))

predistorter, x = read_predistorter(path), probe_signal(0.25, 1 << 14)
model = predistorter.fit.model
ours, plain = (
    len(x) / min(timeit.repeat(run, number=1, repeat=20))
    for run in (
        lambda: predistorter(x[None]),
        lambda: model.coefficients @ regressors(x, model.terms, 32, len(x) - 32),
    )
)
with (big := Path(folder.name) / "big.cf32").open("wb") as file:
    for _ in range(256):
        np.tile(x, 64).tofile(file)
analyze = ["hil", "analyze", big, "--rate", "2e6", "--bandwidth", "500e3", "--plot", big.with_suffix(".png")]
peak_kb = int(subprocess.check_output([sys.executable, "-c", PEAK_KB, *analyze]))
fill(
    "lab.md",
    "speed",
    f"The default predistorter runs at {ours / 1e6:.0f} MS/s on the [benchmark machine](speed.md), "
    f"{ours / plain:.0f} times as fast as\n"
    "the same sum in NumPy. "
    f"Analysing a 2 GiB file takes {peak_kb / 1e3:.0f} MB of memory.",
)
