"""How long the commands take to start, by the clock, with kernels cached."""

import subprocess
import sys
import time
from statistics import median

from pages import fill

from hil.schemes import SCHEMES

MOST_HELP_S, MOST_FIRST_FRAME_S = 0.5, 3.0


def seconds(*words):
    times = []
    for _ in range(4):
        started = time.monotonic()
        subprocess.run([sys.executable, "-m", "hil", *words], check=True, capture_output=True)
        times.append(time.monotonic() - started)
    return median(times[1:])  # the first fills the cache


helping = seconds("--help")
runs = [seconds("run", "--frames", "1", "--set", f"scheme.name={name}") for name in SCHEMES]
text = f"`hil --help` takes {helping:.2f} s; `hil run --frames 1`, {min(runs):.1f} to {max(runs):.1f} s."
fill("speed.md", "start", text)
sys.exit(helping > MOST_HELP_S or max(runs) > MOST_FIRST_FRAME_S)
