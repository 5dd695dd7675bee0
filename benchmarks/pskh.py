"""Regenerates the tables in docs/pskh.md, in about two minutes."""

import numpy as np
from pages import fill, measure, snr_for, table
from scipy.optimize import brentq
from timing import Timing

from hil.dsp import sphere
from hil.schemes.pskh import receivers
from hil.schemes.pskh.constellation import constellation

PSKH = {"scheme.name": "pskh"}
LINEAR = {**PSKH, "twin.pa": "linear", "twin.cfo_hz": 30e3, "twin.clock_ppm": 50}
PAPER = {
    64: {
        "equal-area": "0.6611 / 0.7282",
        "k-means": "0.8674 / 0.9207",
        "potential": "0.9139 / 0.9474",
        "psk": "0.8165 / 0.8165",
    },
    512: {
        "equal-area": "0.4654 / 0.5350",
        "k-means": "0.5235 / 0.5767",
        "potential": "0.5894 / 0.6217",
        "psk": "0.4419 / 0.4419",
    },
}


def size(antennas, order):
    return {"scheme.antennas": antennas, "scheme.order": order}


def snr_for_capacity(points, bits):
    def short(snr_db):
        return sphere.information_bits(points, 10 ** (-snr_db / 10), 40_000, np.random.default_rng(0)) - bits

    return brentq(short, 5, 25, xtol=0.005)


rows = []
for order, theirs in PAPER.items():
    for name, published in theirs.items():
        points = constellation(name, 3, order)
        distances = sphere.neighbour_distances(points)
        capacity_db = snr_for_capacity(points, np.log2(order) - 0.5)
        ser_db = snr_for(
            1e-3, 15 if order == 64 else 19, 20, LINEAR, size(3, order), {"scheme.construction": name}
        )
        ours = f"{distances.min():.4f} / {distances.mean():.4f}"
        rows.append([order, f"`{name}`", published, ours, f"{capacity_db:.2f}", f"{ser_db:.1f}"])
head = [
    "Points",
    "Construction",
    "Paper: least / mean distance",
    "Ours",
    "Es/N0 for capacity, dB",
    "For SER 1e-3, dB",
]
fill("pskh.md", "constellations", table(head, rows))

rows = []
for shaping in receivers.RECEIVERS:
    bench = {**LINEAR, "scheme.shaping": shaping}
    reports = [measure(4, bench, size(*pair)) for pair in ((2, 16), (3, 64), (4, 256))]
    symbol_rate = 2e6 / reports[0]["bench"]["scheme"]["samples_per_symbol"]
    driven = {**bench, "twin.pa": "rapp-hard", "drive.ibo_db": 0}
    leaks = [
        measure(4, driven, {"twin.amplifiers": kind})["aclr_upper_dbc"] for kind in ("shared", "per-antenna")
    ]
    rows.append(
        [
            f"`{shaping}`",
            " / ".join(f"{report['paspr_db']:.2f}" for report in reports),
            f"{reports[0]['papr_db']:.1f}",
            f"{reports[0]['occupied_bandwidth_hz'] / symbol_rate:.2f}",
            " / ".join(f"{leak:.1f}" for leak in leaks),
        ]
    )
head = [
    "Shaping",
    "PASPR on 2 / 3 / 4 antennas, dB",
    "PAPR, dB",
    "99% bandwidth",
    "ACLR shared / per antenna, dBc",
]
fill("pskh.md", "shapings", table(head, rows))

rows = []
cases = [(shaping, name, None) for shaping, names in receivers.RECEIVERS.items() for name in names]
for shaping, name, memory in [*cases, ("si", "viterbi", 1), ("si", "iterative", 3)]:
    chosen = {"scheme.shaping": shaping, "scheme.receiver": name, "scheme.memory": memory}
    held = memory or receivers.default_memory(shaping, name)
    needed = snr_for(1e-3, 13, 40, LINEAR, chosen)
    rate = Timing({**LINEAR, "twin.snr_db": needed, **chosen}).analysis() / 1e6
    counts = " / ".join(str(receivers.branches(name, order, held)) for order in (16, 64))
    rows.append([f"`{shaping}`", f"`{name}`", held, counts, f"{needed:.2f}", f"{rate:.1f}"])
head = [
    "Shaping",
    "Receiver",
    "Memory",
    "Branches for 16 / 64 points",
    "Es/N0 for SER 1e-3, dB",
    "MS/s there",
]
fill("pskh.md", "receivers", table(head, rows))
