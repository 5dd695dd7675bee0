"""One receiving radio: its gain, its noise floor and its queue."""

import time
from dataclasses import replace

import numpy as np

from hil.dsp.arrays import Samples, power
from hil.engine.intake import Intake
from hil.measure.spectrum import SPECTRUM_BINS, Periodogram, Spectrum
from hil.radios.base import Block, Receiver, Setup
from hil.units import db

_LOOK_SAMPLES = 64 * SPECTRUM_BINS
_CLIPPING_DBFS, _CLIPPING_STEP_DB = -0.5, 15.0
_CLOSE_ENOUGH_DB = 3.0


class Port:
    def __init__(self, radio: Receiver, setup: Setup, simulated: bool) -> None:
        self.radio, self.setup, self._simulated = radio, setup, simulated
        self.floor: Spectrum | None = None
        self._intake: Intake | None = None
        self._last_read_at: float | None = None
        gain_db = None if simulated else setup.device.rx_gain_db
        self.settled = self.fixed = simulated or gain_db is not None
        if gain_db is not None:
            setup.check("rx_gain_db", gain_db, radio.rx_gains_db, "dB", "radio")
        self.gain_db = radio.set_rx_gain(sum(radio.rx_gains_db) / 2 if gain_db is None else gain_db)

    def stop(self) -> None:
        intake, self._intake = self._intake, None
        if intake:
            intake.stop()

    def restart(self, snapshot_samples: int | None = None) -> None:
        """Drop all that was received so far. Reading starts again at the next `read`."""
        self.stop()
        self.radio.listen(snapshot_samples)

    def look(self, snapshots: bool, count: int = _LOOK_SAMPLES) -> Samples:
        """Fresh samples. At a cyclic bench's rate, only a single buffer is free of gaps."""
        self.restart(count if snapshots and not self._simulated else None)
        blocks = [self.radio.read().samples]
        while sum(block.shape[1] for block in blocks) < count:
            blocks.append(self.radio.read().samples)
        self.restart()
        return np.concatenate(blocks, axis=1)

    def measure_floor(self, snapshots: bool) -> None:
        """With the transmitter off."""
        periodogram = Periodogram(SPECTRUM_BINS, self.radio.stream.sample_rate)
        periodogram.add(self.look(snapshots))
        self.floor, bits = periodogram.spectrum(), self.radio.stream.bits
        if self.floor and bits:  # an idle converter can sit on one code, and hide the noise of its steps
            self.floor = replace(
                self.floor, power=np.maximum(self.floor.power, 4.0 ** (1 - bits) / 6 / SPECTRUM_BINS)
            )

    def settle_gain(self, peak_dbfs: float, snapshots: bool, ignore_below_dbfs: float = -300.0) -> bool:
        """The first time only, bring the signal's peaks to this level. True if the gain changed."""
        before, self.settled, settled = self.gain_db, True, self.settled
        for _ in range(0 if settled else 6):
            peak = db(float(power(self.look(snapshots)).max()))
            step_db = -_CLIPPING_STEP_DB if peak > _CLIPPING_DBFS else peak_dbfs - peak
            wanted = float(np.clip(self.gain_db + step_db, *self.radio.rx_gains_db))
            if abs(wanted - self.gain_db) < _CLOSE_ENOUGH_DB or peak < ignore_below_dbfs:
                break
            self.gain_db = self.radio.set_rx_gain(wanted)
        return self.gain_db != before

    def lower_gain(self, change_db: float) -> None:
        self.gain_db = self.radio.set_rx_gain(max(self.gain_db - change_db, self.radio.rx_gains_db[0]))

    @property
    def backlog(self) -> float:
        return self._intake.backlog if self._intake else 0.0

    def read(self, wait_s: float) -> Block:
        if self._intake is None and not self._simulated:
            self._intake = Intake(self.radio, self.setup.device.buffer_samples, self._last_read_at)
        block = self._intake.take(wait_s) if self._intake else self.radio.read()
        self._last_read_at = time.monotonic() if block.samples.size else self._last_read_at
        return block
