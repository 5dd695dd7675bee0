"""A live bench: opens the radio muted, arms it when told to, and mutes it on every way out."""

import time

import numpy as np

from hil import radios
from hil.bench import Bench
from hil.engine.intake import Intake
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.measure.report import Report
from hil.measure.spectrum import SPECTRUM_BINS, Periodogram, Spectrum
from hil.radios.base import Block, Setup

_RAMP_STEP_DB, _RAMP_STEP_S = 10.0, 0.005
_FLOOR_BLOCKS = 64


class Rig:
    def __init__(self, bench: Bench) -> None:
        self._intake: Intake | None = None
        self.transmitting = False
        self._open(bench, Waveform(bench))

    def _open(self, bench: Bench, waveform: Waveform) -> None:
        self._driver = radios.driver(bench.radio.driver)
        layout = waveform.form.layout
        waveform.rehearse()
        self._radio = self._driver.open(
            Setup(
                bench.radio,
                layout.channels,
                layout.channels,
                waveform.snapshot_samples,
                bench.drive,
                bench.twin,
                waveform.reference,
                layout.samples_per_symbol,
            )
        )
        self.bench, self.waveform, self.stream = bench, waveform, self._radio.stream
        try:
            self.floor = self._measure_floor()
            if self._driver.simulated:
                self.arm()
        except BaseException:
            self.close()
            raise

    def _measure_floor(self) -> Spectrum | None:
        periodogram = Periodogram(SPECTRUM_BINS, self.stream.sample_rate)
        while periodogram.blocks < _FLOOR_BLOCKS:
            periodogram.add(self._radio.read().samples)
        return periodogram.spectrum()

    @property
    def paced(self) -> bool:
        return not self._driver.simulated

    def _stop_intake(self) -> None:
        intake, self._intake = self._intake, None
        if intake:
            intake.stop()

    def read(self) -> Block:
        if self._driver.simulated:
            return self._radio.read()
        if self._intake is None:
            self._radio.flush()
            snapshot = self.waveform.snapshot_samples
            self._intake = Intake(self._radio, snapshot or self.bench.radio.buffer_samples, bool(snapshot))
        return self._intake.take(0.05)

    def figures(self) -> Report:
        warnings = []
        if not self.transmitting:
            warnings.append("the transmitter is muted")
        if self.waveform.clipped:
            warnings.append("the DAC clipped, which adds its own distortion; lower drive.level_dbfs")
        return {"ibo_db": self.bench.drive.ibo_db, "warnings": warnings}

    def arm(self) -> None:
        gain_db = self.bench.radio.tx_gain_db
        if gain_db is None and not self._driver.simulated:
            raise BadInput("radio.tx_gain_db is not set; choose a gain before transmitting")
        self._stop_intake()
        self.transmitting = True
        self._radio.send(self.waveform.feed())
        if gain_db is not None and not self._driver.simulated:
            for step_db in np.arange(gain_db, self._driver.lowest_tx_gain_db, -_RAMP_STEP_DB)[::-1]:
                self._radio.set_tx_gain(float(step_db))
                time.sleep(_RAMP_STEP_S)

    def mute(self) -> None:
        self._radio.mute()
        self.transmitting = False

    def change(self, bench: Bench) -> None:
        if self.bench.differences(bench) <= bench.receiver_keys:
            self.bench = bench
            return
        waveform, armed = Waveform(bench), self.transmitting
        self.close()
        self._open(bench, waveform)
        if armed and not self.transmitting:
            self.arm()

    def close(self) -> None:
        try:
            self.mute()
        finally:
            self._stop_intake()
            self._radio.close()
