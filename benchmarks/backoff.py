"""Regenerates the README's table, and times a sweep on one core and on all, in about three minutes."""

import os
import subprocess
import tempfile
import time

from pages import fill, table

from hil import api

SCHEMES = {
    "16-QAM": ({"scheme.name": "qam", "scheme.order": 16}, ["gain", "centroid", "cancel"]),
    "APTBM 256": ({"scheme.name": "aptbm", "scheme.order": 256}, ["gain", "two-stage", "centroid", "cancel"]),
    "OFDM, 16-QAM": ({"scheme.name": "ofdm", "scheme.order": 16}, ["none", "cancel"]),
    "Autoencoder": ({"scheme.name": "autoencoder"}, ["network", "cancel"]),
}


def cell(one):
    if not one["found"]:
        return "None"
    ibo = f"{one['ibo_db']:.2f} dB" + " or less" * (one["limited_by"] == "the end of the search")
    return f"{ibo}; {one['output_backoff_db']:.1f} dB, {one['efficiency_percent']:.0f}%"


rows = []
for name, (changes, receivers) in SCHEMES.items():
    bench, vary = api.load_bench(None, changes), {"scheme.receiver": receivers}
    columns = [api.backoff(bench, 1e-3, max_aclr_dbc=aclr, vary=vary)["results"] for aclr in (None, -25)]
    for receiver, free, masked in zip(receivers, *columns, strict=True):
        rows.append([name, f"`{receiver}`", f"{masked['bit_rate'] / 1e6:.2f}", cell(free), cell(masked)])
head = ["Scheme", "Receiver", "Mbit/s", "With no ACLR limit", "With ACLR under -25 dBc"]
fill("../README.md", "backoff", table(head, rows))

seconds = []
for workers in (1, os.cpu_count()):
    with tempfile.TemporaryDirectory() as folder:
        started = time.monotonic()
        sweep = f"hil sweep --vary drive.ibo_db=2:9.75:0.25 --workers {workers} -o".split()
        subprocess.run([*sweep, folder], check=True, capture_output=True)
        seconds.append(time.monotonic() - started)
fill(
    "batch.md",
    "cores",
    f"A twin sweep of 32 points takes {seconds[0]:.0f} s on one core, and is "
    f"{seconds[0] / seconds[1]:.2f} times as fast on {workers}, "
    "start-up and\nreport included (`python benchmarks/backoff.py`).",
)
