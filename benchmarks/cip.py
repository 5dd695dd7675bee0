"""Regenerates the tables in docs/cip.md, in about two minutes."""

import numpy as np
from pages import fill, measure, rate, snr_for, table
from scipy.optimize import brentq
from scipy.special import ndtr

from hil.schemes.cip.precoder import Precoder
from hil.schemes.cip.regions import FIXED, FREE, regions

CIP = {
    "scheme.name": "cip",
    "twin.pa": "linear",
    "twin.channel": "coupled",
    "twin.cfo_hz": 30e3,
    "twin.clock_ppm": 50,
}
NAMES = ("zf", "qam", "me-qam", "rm-qam")
VECTORS = 48


def snr_in_fading(users, name, solver):
    """For SER 1e-3, from each point's distance to its decision boundaries: no noise needs drawing."""
    rng, grid, clearances = np.random.default_rng(users), regions(name, 16), []
    for _ in range(24_000 // users):
        channel = rng.standard_normal((users, 2 * users)).view(complex) / np.sqrt(2)
        messages = np.random.default_rng(len(clearances)).integers(16, size=(VECTORS, users))
        precoder, values, kinds = Precoder(channel, grid, solver), grid.values[messages], grid.kinds[messages]
        points = precoder.aim(values, kinds)
        scale = np.sqrt(np.sum(np.abs(points @ precoder.weights.T) ** 2) / VECTORS)
        beyond = np.abs(points.view(float)).reshape(values.shape) - np.abs(values)
        outermost = (np.abs(values) == 3) & (name == "zf")
        sides = [
            np.where(kinds == FREE, np.inf, beyond + 1),
            np.where((kinds == FIXED) & ~outermost, 1, np.inf),
        ]
        clearances.append(np.array(sides) / scale)
    clearances = np.array(clearances)

    def excess(snr_db):
        wrong = ndtr(-clearances * np.sqrt(2 * 10 ** (snr_db / 10))).sum(axis=1)
        return np.mean(1 - np.prod(1 - wrong, axis=-1)) - 1e-3

    return brentq(excess, 10, 70, xtol=0.02)


rows = []
for channel, order, start_db in (("coupled", 16, 31), ("coupled", 64, 38), ("cable", 16, 20)):
    cells = []
    for name in NAMES:
        bench = {**CIP, "twin.channel": channel, "scheme.order": order, "scheme.precoder": name}
        saved_db = measure(20, bench)["details"]["power_saved_db"]
        cells.append(f"{snr_for(1e-3, start_db, 40, bench):.1f} ({round(saved_db, 1) + 0:+.1f})")
    rows.append([f"`{channel}`, {order} points", *cells])
fill("cip.md", "link", table(["Channel", *(f"`{name}`" for name in NAMES)], rows))

cases = [
    ("zf", "refined"),
    ("qam", "refined"),
    ("me-qam", "predicted"),
    ("me-qam", "refined"),
    ("rm-qam", "refined"),
]
rows = [[f"{n} x {n}", *(f"{snr_in_fading(n, *case):.1f}" for case in cases)] for n in (2, 4, 8, 16)]
fill(
    "cip.md",
    "fading",
    table(["Array", "`zf`", "`qam`", "`me-qam`, predicted", "`me-qam`, refined", "`rm-qam`, refined"], rows),
)

rows = [
    [
        f"{ibo} dB",
        *(
            rate(measure(40, CIP, {"twin.pa": "gan-doherty", "drive.ibo_db": ibo, "scheme.precoder": name}))
            for name in NAMES
        ),
    ]
    for ibo in (4, 6, 8)
]
fill("cip.md", "amplifier", table(["Back-off", *(f"`{name}`" for name in NAMES)], rows))
