"""`make soak`: the window on an emulated Pluto, through faults, watching memory, threads, sockets and frames.

python benchmarks/soak.py [MINUTES]      Only the full 20 minutes fill docs/speed.md.
"""

import itertools
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from statistics import mean

import psutil
from pages import fill, table
from stage import Stage, emulated_pluto

from hil.engine.waveform import Waveform
from hil.link.synchroniser import Synchroniser

MINUTES = float(sys.argv[1]) if len(sys.argv) > 1 else 20
ROUND_S, ROUNDS = MINUTES * 6, 10  # each round has two drops, and ends in a fault that loses the radio
WARM_UP_ROUNDS, MOST_GROWTH = 2, 0.05
# Sent while the gains settle, or still in a buffer when the radio is lost, or sent into a stall.
MOST_AT_START_S, MOST_AT_END_S = 1.5, 6.0
SLOW = {"scheme.name": "ofdm", "scheme.clip_ratio": 1.3, "scheme.receiver": "c-wpal", "radio.tx_gain_db": -25}
PROCESS = psutil.Process()


@dataclass
class Ledger:
    """One transmission, counted apart from the engine: at the transmitter, and by the headers that arrive."""

    sent: int = 0
    heard: list = field(default_factory=list)  # the first frame number and the newest
    found: int = 0


def keep_ledger(ledgers):
    feed, push = Waveform.feed, Synchroniser.push

    def counted_feed(waveform):
        ledger, source = Ledger(), feed(waveform)
        ledgers.append(ledger)

        def next_frame():
            ledger.sent += 1
            return source()

        return next_frame

    def counted_push(synchroniser, samples):
        for found in push(synchroniser, samples):
            if ledgers and synchroniser._sample_rate > 1:  # not a rehearsal
                ledger = ledgers[-1]
                ledger.heard, ledger.found = (
                    [*(ledger.heard or [found.frame.number])[:1], found.frame.number],
                    ledger.found + 1,
                )
            yield found

    Waveform.feed, Synchroniser.push = counted_feed, counted_push


def resources():
    return (
        PROCESS.num_threads(),
        len(PROCESS.net_connections("all")),
        PROCESS.num_fds(),
        len(PROCESS.children()),
    )


def account(ledger, report, frame_s, problems):
    first, last = ledger.heard
    counts = {key: report[key] for key in ("frames", "frames_lost", "frames_skipped")}
    outside = {"before lock": first, "after the fault": ledger.sent - last - 1}
    if sum(counts.values()) + sum(outside.values()) != ledger.sent:
        problems.append(f"{ledger} does not add up to {counts} and {outside}")
    if report["frames"] + report["frames_skipped"] != ledger.found:
        problems.append(f"{ledger.found} frames were found, against {counts}")
    if not (first * frame_s < MOST_AT_START_S and 0 <= outside["after the fault"] * frame_s < MOST_AT_END_S):
        problems.append(f"too many frames are outside the counts: {outside}")
    return Counter({"sent": ledger.sent, **counts, **outside})


def soak():
    ends = zip(range(ROUNDS), itertools.cycle(("disconnect", "disconnect", "stall")))
    faults = [
        f"--fault={kind}@{(number + share) * ROUND_S}"
        for number, end in ends
        for kind, share in (("drop", 0.4), ("drop", 0.7), (end, 1))
    ]
    ledgers, totals, memory_mb, idle, problems = [], Counter(), [], [], []
    keep_ledger(ledgers)
    with emulated_pluto(*faults) as uri, Stage("pluto-loopback", {"radio.uri": uri}) as stage:
        session, plain = stage.session, stage.session.target.bench
        for number in range(ROUNDS):
            readings, deadline = [], time.monotonic() + 1.5 * ROUND_S + 30
            while not session.failed and time.monotonic() < deadline:
                stage.wait(1)
                readings.append(PROCESS.memory_info().rss / 1e6)
            if not session.failed:
                raise SystemExit("a fault was injected, and the window did not notice")
            stage.wait(6)  # for a stall to end, and the watchdog to mute the radio and leave
            totals += account(
                ledgers[-1], session.shown.report, session.source.waveform.form.length / 2e6, problems
            )
            memory_mb.append(mean(readings))
            idle.append(resources())
            print(f"round {number + 1}: {memory_mb[-1]:.0f} MB, {idle[-1]}, {dict(totals)}", flush=True)
            if number + 1 < ROUNDS:
                session.take(plain if number % 2 else plain.changed(SLOW))
                session.start(arm=True)
                stage.until_frames()
    return totals, memory_mb, idle, problems


totals, memory_mb, idle, problems = soak()
early, late = mean(memory_mb[WARM_UP_ROUNDS : WARM_UP_ROUNDS + 2]), mean(memory_mb[-2:])
if late / early - 1 >= MOST_GROWTH:
    problems.append("memory grew")
if any(after > before for before, after in zip(idle[0], idle[-1], strict=True)):
    problems.append("a thread, socket, file or process was leaked")
if not (totals["frames_lost"] and totals["frames_skipped"]):
    problems.append("the faults and the slow receiver had no effect")
rows = [
    ["Memory in rounds 3 and 4; in 9 and 10", f"{early:.0f} MB; {late:.0f} MB ({late / early - 1:+.1%})"],
    ["Threads, sockets, files and child processes, after round 1; after 10", f"{idle[0]}; {idle[-1]}"],
    ["Frames sent", totals["sent"]],
    ["Decoded, lost, skipped", "{frames}, {frames_lost}, {frames_skipped}".format_map(totals)],
    ["Sent before lock; after the last frame heard", f"{totals['before lock']}; {totals['after the fault']}"],
]
text = table(["", ""], rows)
fill("speed.md", "soak", text) if MINUTES == 20 else print(text)
sys.exit("\n".join(problems) or 0)
