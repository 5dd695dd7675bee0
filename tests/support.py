"""Helpers shared by the tests."""

import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

from hil.bench import load_bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the measured data are not in ../shared/data")

SHORT_FRAMES = {"link.payload_symbols": 1024, "link.pilot_symbols": 256}
OFFSETS = {"twin.cfo_hz": 0.12 * 500e3, "twin.clock_ppm": -50}


def measure(frames, *changes):
    """The report of a run on the twin."""
    bench = load_bench(None, {key: value for part in changes for key, value in part.items()})
    with closing(Rig(bench)) as rig:
        return Engine(rig, Limits(frames, real_time=False)).run()


def noise(rng, *shape):
    """Complex Gaussian samples of unit power."""
    return ((rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)).astype(np.complex64)


def qam_ser(order, esn0_db):
    """Square QAM in white noise."""
    per_axis = (1 - order**-0.5) * erfc(np.sqrt(1.5 * 10 ** (esn0_db / 10) / (order - 1)))
    return 1 - (1 - per_axis) ** 2


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def when(condition, action):
    """Run the action on another thread, as soon as the condition holds."""
    thread = threading.Thread(target=lambda: (wait_until(condition), action()), daemon=True)
    thread.start()
    return thread
