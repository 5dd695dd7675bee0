"""Regenerates the tables in docs/ofdm.md, in about two minutes."""

from pages import fill, measure, rate, table
from paper_ofdm import ClippedLink
from threadpoolctl import threadpool_limits

RECEIVERS = ("none", "wpal", "c-wpal", "pafbmp", "c-pafbmp", "cancel", "ep")
HEADS = [f"`{name}`" for name in RECEIVERS]
LINK = {
    "scheme.name": "ofdm",
    "twin.pa": "linear",
    "twin.snr_db": 33,
    "twin.cfo_hz": 30e3,
    "twin.clock_ppm": 50,
}
threadpool_limits(1)

cases = {
    "Linear, clip ratio 1.6": {"scheme.clip_ratio": 1.6},
    "Linear, 1.4": {"scheme.clip_ratio": 1.4},
    "Linear, 1.6, oversampled": {"scheme.clip_ratio": 1.6, "scheme.clip_oversampling": 2},
    "`gan-doherty` at 7 dB, 1.6": {"scheme.clip_ratio": 1.6, "twin.pa": "gan-doherty", "drive.ibo_db": 7},
    "`gan-doherty` at 7 dB, unclipped": {"twin.pa": "gan-doherty", "drive.ibo_db": 7},
}
rows = []
for name, case in cases.items():
    reports = [measure(60, LINK, case, {"scheme.receiver": receiver}) for receiver in RECEIVERS]
    rows.append([name, f"{reports[0]['papr_db']:.1f}", *map(rate, reports)])
fill("ofdm.md", "link", table(["Amplifier and clipping", "PAPR, dB", *HEADS], rows))

criteria = [(name, 0.95) for name in ("exact", "truncated", "circle", "square", "switch", "leaf")]
criteria.append(("leaf", 0.65))
links = {ratio: ClippedLink("R20", ratio) for ratio in (1.3, 1.5, 1.6, 2.0)}
rows = [[ratio, *(f"{link.success_rate(*one):.3f}" for one in criteria)] for ratio, link in links.items()]
heads = [f"`{name}`" + f", μ {mu}" * (name == "leaf") for name, mu in criteria]
fill("ofdm.md", "success", table(["Clip ratio", *heads], rows))

theirs = (*RECEIVERS[:5], "oracle")
rows = [[ratio, *(f"{link.run(name).rate_bits:.2f}" for name in theirs)] for ratio, link in links.items()]
fill("ofdm.md", "rate", table(["Clip ratio", *HEADS[:5], "Oracle"], rows))

rows = []
for channel, ratio in (("R20", 1.6), ("R30", 1.4), ("R30", 1.6), ("flat", 1.3), ("flat", 1.6)):
    outcomes = list(map(ClippedLink(channel, ratio).run, (*RECEIVERS, "oracle")))
    name = "Flat at 30 dB" if channel == "flat" else channel
    rows.append([f"{name}, {ratio}", *(f"{one.ser:.1e}" if one.ser else "None seen" for one in outcomes)])
rows.append(
    ["Speed on that last", "", *(f"{round(one.symbols_per_s, -2):,.0f}" for one in outcomes[1:-1]), ""]
)
fill("ofdm.md", "ser", table(["Channel and clip ratio", *HEADS, "Oracle"], rows))
