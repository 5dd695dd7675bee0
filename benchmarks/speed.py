"""`make benchmark`: the peers, then every scheme and receiver, in the median of three runs.

Fills the tables in docs/speed.md, and exits 1 if a target is missed. It takes about six minutes.
"""

import json
import platform
import re
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from pages import fill, measure, table
from timing import Timing

from hil.bench import load_bench
from hil.schemes import SCHEMES
from hil.units import db

RUNS, REPLAY_FRAMES, LEAST_MSPS = 3, 6000, 5
PEERS = Path(__file__).parent / "peers"
PEER_NAMES = {
    "flexframe_qam16_2sps": "flexframe, 16-QAM, 2 samples a symbol",
    "ofdm256_cp32_qam64": "OFDM 256, prefix 32, 64-QAM",
    "ofdm256_cp32_psk8": "OFDM 256, prefix 32, 8-PSK",
}
QAM = {"name": "qam", "receiver": "gain"}
LIKE_QAM = ("16-QAM, `gain`, 2 samples a symbol", {**QAM, "samples_per_symbol": 2})
LIKE_OFDM = (
    "OFDM, 64-QAM, `none`, 2 times oversampled, no taper",
    {"name": "ofdm", "receiver": "none", "oversampling": 2, "taper": 0},
)
TARGETS = (
    ("16-QAM, `gain`", "flexframe_qam16_2sps", 4),
    ("`hil replay` of that", "flexframe_qam16_2sps", 3),
    (LIKE_OFDM[0], "ofdm256_cp32_qam64", 2),
    ("APTBM 256, `two-stage`", "flexframe_qam16_2sps", 3),
    ("APTBM 256, `cancel`", "flexframe_qam16_2sps", 1.5),
)


def settings(scheme):
    return {f"scheme.{key}": value for key, value in scheme.items()}


def cases():
    """Each row's name and scheme settings."""
    families = [
        ("16-QAM", {"name": "qam"}),
        ("APTBM 256", {"name": "aptbm", "order": 256}),
        *((f"PSKH {one}", {"name": "pskh", "shaping": one}) for one in ("rrc", "sinc2", "t2", "si")),
        ("OFDM, 64-QAM", {"name": "ofdm"}),
        ("Autoencoder", {"name": "autoencoder"}),
    ]
    for title, scheme in families:
        for receiver in load_bench(None, settings(scheme)).scheme.options("receiver"):
            if scheme["name"] == "ofdm" and receiver not in ("none", "cancel"):
                yield (
                    f"{title}, clipped at 1.6, `{receiver}`",
                    {**scheme, "receiver": receiver, "clip_ratio": 1.6},
                )
            else:
                yield f"{title}, `{receiver}`", {**scheme, "receiver": receiver}
    yield "APTBM 4096, `cancel`", {"name": "aptbm"}
    for users, order in ((2, 16), (2, 64), (4, 16), (8, 16)):
        yield f"ME-QAM {order}, {users} users", {"name": "cip", "users": users, "order": order}
    yield from (LIKE_QAM, LIKE_OFDM)


def run_peers(liquid):
    for command in ([liquid], ["/usr/bin/python3", PEERS / "gnuradio_rx.py"]):
        for line in subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines():
            if line.startswith("{") and (result := json.loads(line))["case"] in PEER_NAMES:
                yield result


def hil(*words):
    """The report of a whole process, and its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [sys.executable, "-m", "hil", *map(str, words), "--json"], check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(done.stdout), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def like_the_peers(scheme):
    """35 dB of SNR a sample, and a carrier offset of 2e-4 cycles a sample."""
    spread = load_bench(None, settings(scheme)).build_scheme().layout.spread
    clean = {"twin.pa": "linear", "drive.ibo_db": 12, "twin.cfo_hz": 400, "twin.snr_db": 35 + db(spread)}
    return {**settings(scheme), **clean}


def most_ser(scheme):
    """Clipping leaves errors even so. Recovery must at least make fewer than plain decisions."""
    return (
        measure(60, like_the_peers({**scheme, "receiver": "none"}))["ser"] if "clip_ratio" in scheme else 1e-4
    )


def time_all(folder):
    """Each figure's value in every run."""
    found, liquid, recording = defaultdict(list), folder / "liquid_rx", folder / "long"
    subprocess.run(["cc", "-O2", PEERS / "liquid_rx.c", "-lliquid", "-lm", "-o", liquid], check=True)
    sets = [f"--set={key}={value}" for key, value in like_the_peers(QAM).items()]
    hil("capture", *sets, "--frames", REPLAY_FRAMES, "-o", recording)
    for run in range(RUNS):
        for peer in run_peers(liquid):
            for key in ("rx_msps", "rx_msym_s", "tx_msps", "tx_msym_s"):
                found[peer["case"], key].append(peer[key])
            found[peer["case"], "peer"] = peer["peer"]
        report, cpu_s = hil("replay", recording, "--check")
        found["`hil replay` of that", "rx_msym_s"].append(report["symbols"] / cpu_s / 1e6)
        for name, scheme in cases():
            print(f"run {run + 1} of {RUNS}: {name}", file=sys.stderr)
            clean = Timing(like_the_peers(scheme))
            # Recovering clipping is no use where the amplifier does far more harm.
            driven = Timing({**settings(scheme), "drive.ibo_db": 9 if "clip_ratio" in scheme else 3})
            receive, transmit = (
                clean.receiver(most_ser(scheme)),
                clean.transmitter(),
            )
            rates = {"rx_msps": receive, "tx_msps": transmit, "whole": driven.analysis()}
            rates |= {
                "rx_msym_s": receive * clean.symbols_a_sample,
                "tx_msym_s": transmit * clean.symbols_a_sample,
            }
            for key, rate in rates.items():
                found[name, key].append(rate / 1e6)
    return found


def machine():
    info = Path("/proc/cpuinfo").read_text()
    fields = (re.search(rf"{key}\s*: (.*)", info) for key in ("model name", "cpu MHz"))
    model, clock = (found[1] if found else "" for found in fields)
    vectors = next(
        (name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in info), "no AVX2"
    )
    return (
        f"{model} at {float(clock or 'nan') / 1e3:.1f} GHz with {vectors}, Python {platform.python_version()}"
    )


def publish(found):
    def cells(name, keys=("rx_msps", "rx_msym_s", "tx_msps", "tx_msym_s")):
        return [f"{float(f'{median(found[name, key]):.3g}'):g}" for key in keys]

    rows = [[f"{found[case, 'peer']} {name}", *cells(case), "", ""] for case, name in PEER_NAMES.items()]
    defaults, slowest = [load_bench(None, {"scheme.name": name}).scheme for name in SCHEMES], []
    for name, scheme in cases():
        whole, transmit = (median(found[name, key]) for key in ("whole", "tx_msps"))
        default = load_bench(None, settings(scheme)).scheme in defaults
        slowest += [(min(whole, transmit), name)] * default
        found[name, "real time"] = [1 / (1 / whole + 1 / transmit)]
        rows.append([f"**{name}**" if default else name, *cells(name), *cells(name, ("whole", "real time"))])
    assert len(slowest) == len(defaults)
    head = ["Modem", "RX MS/s", "RX Msym/s", "TX MS/s", "TX Msym/s", "Driven, MS/s", "Real time to, MS/s"]
    fill("speed.md", "speeds", f"On one core of: {machine()}.\n\n{table(head, rows)}")

    rows = []
    for name, peer, wanted in TARGETS:
        ratios = [
            ours / theirs
            for ours, theirs in zip(found[name, "rx_msym_s"], found[peer, "rx_msym_s"], strict=True)
        ]
        rows.append(
            [
                name,
                f"{wanted:g} times {PEER_NAMES[peer].split(',')[0]}",
                f"{median(ratios):.1f} times",
                median(ratios) >= wanted,
            ]
        )
    rate, name = min(slowest)
    rows.append(
        [f"The slowest default: {name}", f"{LEAST_MSPS} MS/s", f"{rate:.1f} MS/s", rate >= LEAST_MSPS]
    )
    fill(
        "speed.md",
        "targets",
        table(["", "Target", "Measured", ""], [[*row[:3], "met" if row[3] else "MISSED"] for row in rows]),
    )
    return all(row[3] for row in rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not publish(time_all(Path(scratch))))
