"""Regenerates the tables in docs/aptbm.md and docs/link.md, in about a minute."""

import numpy as np
from pages import fill, measure, rate, table
from scipy.optimize import brentq
from scipy.special import erfc

OFFSETS = {"twin.cfo_hz": 60e3, "twin.clock_ppm": 50}
RECEIVERS = ("gain", "heuristic", "two-stage", "centroid", "cancel")


def theory(order, esn0_db):
    return 1 - (1 - (1 - order**-0.5) * erfc(np.sqrt(1.5 * 10 ** (esn0_db / 10) / (order - 1)))) ** 2


def link_row(order, target):
    def snr_for(ser):
        return brentq(lambda snr: theory(order, snr) - ser, -5, 40)

    bench = {"scheme.name": "qam", "scheme.order": order, "twin.pa": "linear", "twin.snr_db": snr_for(target)}
    report = measure(1000, OFFSETS, bench)
    loss_db = snr_for(target) - snr_for(report["ser"])
    cells = (f"{snr_for(target):.2f}", f"{target:.0e}", f"{report['ser']:.2e}", f"{loss_db:.2f}")
    return [f"{order}-QAM", *cells, report["frames_lost"]]


def receivers(name, bench, orders, backoffs, key):
    rows = []
    for scheme, order in orders.items():
        for receiver in RECEIVERS if scheme == "aptbm" else ("gain", "centroid", "cancel"):
            chosen = {"scheme.name": scheme, "scheme.order": order, "scheme.receiver": receiver}
            reports = [measure(100, OFFSETS, bench, chosen, {"drive.ibo_db": ibo}) for ibo in backoffs]
            rows.append([f"{scheme} {order}, `{receiver}`", *(rate(report, key) for report in reports)])
    fill("aptbm.md", name, table(["Back-off", *(f"{ibo} dB" for ibo in backoffs)], rows))


head = ["Scheme", "Es/N0, dB", "SER in theory", "SER measured", "Loss, dB", "Frames lost of 1000"]
fill("link.md", "theory", table(head, [link_row(16, 1e-3), link_row(16, 1e-2), link_row(4, 1e-1)]))
receivers(
    "rapp", {"twin.pa": "rapp-soft", "twin.snr_db": 30}, {"aptbm": 256, "qam": 16}, (-7, -5, -3, -1), "ber"
)
receivers("gan", {"twin.pa": "gan-doherty", "twin.snr_db": 35}, {"aptbm": 4096, "qam": 64}, (0, 3, 6), "ber")
