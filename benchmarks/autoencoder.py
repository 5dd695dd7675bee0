"""Regenerates the tables in docs/autoencoder.md, in about a minute."""

from pages import fill, measure, rate, table
from paper_ofdm import AmplifiedLink

from hil.dsp.constellations import qam_points
from hil.dsp.slicer import qam_slicer
from hil.schemes.autoencoder.network import SHIPPED, Weights, decode, encode
from hil.schemes.autoencoder.scheme import decision_table, nearest

WEIGHTS = Weights.load(SHIPPED)
POINTS, QAM, TABLE = encode(WEIGHTS.encoder), qam_points(16), decision_table(WEIGHTS.decoder)
CHANNELS = ((10, True), (20, True), (30, True), (40, True), (14, False), (20, False))


def plain(heard, fades):
    return qam_slicer(16)(heard / fades)


learned, square = AmplifiedLink(POINTS), AmplifiedLink(QAM)
cases = {
    "16-QAM, linear amplifier": (AmplifiedLink(QAM, "linear"), plain),
    "16-QAM, no compensation": (square, plain),
    "16-QAM, predistorted": (AmplifiedLink(QAM, "dpd"), plain),
    "16-QAM, cancelled": (square, square.cancelling(qam_slicer(16))),
    "`network`": (learned, lambda heard, fades: decode(WEIGHTS.decoder, heard, fades)),
    "`table`": (learned, lambda heard, fades: TABLE(heard / fades)),
    "`cancel`": (learned, learned.cancelling(nearest(POINTS))),
}
rows = []
for name, (link, decide) in cases.items():
    rates = [link.ser(decide, *channel) for channel in CHANNELS]
    rows.append([name, *(f"{ser:.1e}" if ser else "None seen" for ser in rates)])
heads = [f"{'Rayleigh' if fading else 'Flat'}, {ebn0_db} dB" for ebn0_db, fading in CHANNELS]
fill("autoencoder.md", "ser", table(["Eb/N0", *heads], rows))

rows = []
for name, points, chain in (
    ("16-QAM", QAM, "pa"),
    ("16-QAM, predistorted", QAM, "dpd"),
    ("Learned", POINTS, "pa"),
):
    leakage = [f"{AmplifiedLink(points, chain, ibo_db, 4).aclr_dbc():.1f}" for ibo_db in (3, 6, 9)]
    rows.append([name, *leakage, f"{AmplifiedLink(points, symbols=20_000).papr_db():.1f}" * (chain == "pa")])
fill("autoencoder.md", "spectrum", table(["Back-off", "3 dB", "6 dB", "9 dB", "PAPR, dB"], rows))

rows = []
for receiver in ("network", "table", "cancel"):
    bench = {"scheme.name": "autoencoder", "scheme.receiver": receiver, "twin.cfo_hz": 30e3}
    rates = [rate(measure(100, bench, {"twin.pa": name})) for name in ("rapp-hard", "gan-doherty")]
    rows.append([f"`{receiver}`", *rates])
fill("autoencoder.md", "link", table(["Receiver", "`rapp-hard`", "`gan-doherty`"], rows))
