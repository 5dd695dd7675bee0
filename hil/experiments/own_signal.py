"""An operator's own waveform, made ready to be looped through a bench."""

import math
from pathlib import Path

import numpy as np

from hil.bench import Bench
from hil.dsp.arrays import as_samples, mean_power
from hil.errors import BadInput
from hil.experiments.analyze import checked_block
from hil.experiments.linearize import TRAINING_SAMPLES, Signal
from hil.experiments.pairs import one_channel
from hil.measure.spectrum import BandPlan
from hil.recording.readers import open_samples
from hil.units import db, si

_LEAST = 4096


def read_signal(
    path: Path, test_path: Path | None, form: str | None, bench: Bench, plan: BandPlan, block: int | None
) -> Signal:
    """It is sent at the bench's rate, and in whole blocks so that a loop's join falls between two."""
    rate = bench.radio.sample_rate
    files = [one_channel(open_samples(one, form)) for one in filter(None, (path, test_path))]
    for file in files:
        if file.sample_rate and abs(file.sample_rate / rate - 1) > 1e-4:
            raise BadInput(f"{file.path} is at {si(file.sample_rate, 'S/s')}; set radio.sample_rate to that")
    block = checked_block(path, files[0].count, rate, plan, block)
    if block > TRAINING_SAMPLES // 2:
        raise BadInput(f"--block must be at most {TRAINING_SAMPLES // 2} here, got {block}")
    unit = math.lcm(block, 2)
    most = TRAINING_SAMPLES // unit * unit
    if test_path:
        parts = [file.read(0, min(most, file.count // unit * unit))[0] for file in files]
    else:
        whole = files[0].read(0, min(2 * most, files[0].count // unit * unit))[0]
        split = min(most, len(whole) - unit * math.ceil(max(len(whole) / 5, _LEAST) / unit))
        parts = [whole[: max(split, 0)], whole[split:]]
    if not all(len(part) >= _LEAST and part.any() for part in parts):
        raise BadInput(
            f"{path} is too short or silent: training and scoring each need {max(_LEAST, unit)} samples"
        )
    training, held_out = (as_samples(part / np.sqrt(mean_power(parts[0]))) for part in parts)
    papr_db = db(max(float(np.abs(part).max()) for part in (training, held_out)) ** 2)
    if papr_db > -bench.drive.level_dbfs:
        raise BadInput(
            f"{path} has peaks of {papr_db:.1f} dB, which would clip; "
            f"set drive.level_dbfs to {-math.ceil(papr_db + 1)}"
        )
    return Signal(training, held_out, plan, block)
