"""The twin as a radio."""

import math

import numpy as np

from hil.amplifier.model import Running, amplify
from hil.dsp.arrays import Samples, mean_power
from hil.errors import BadInput
from hil.radios.base import Block, Driver, Feed, Output, Setup, Stream
from hil.radios.twin.channel import Channel, amplifiers
from hil.radios.twin.converters import BITS, FrontEnd, dac
from hil.units import amplitude, db

_SATURATION_AT_ADC = 0.5  # fixed, so that power_dbfs follows the amplifier's output
_HEADROOM = 0.6  # unless the peaks would then pass this


class Twin:
    tx_gains_db = rx_gains_db = (0.0, 0.0)  # its drive is `drive.ibo_db` itself

    def __init__(self, setup: Setup) -> None:
        assert setup.simulation
        self._setup, self._twin = setup, setup.simulation.twin
        twin, drive, step = self._twin, setup.simulation.drive, setup.simulation.samples_per_symbol
        self._snapshot: int | None = None
        self._loads = -1
        amplifier = amplifiers(twin)
        self._drive = np.float32(amplitude(-(drive.ibo_db or 0.0) - drive.level_dbfs))
        self._amplifier = Running(amplifier, setup.tx_channels)
        self._channel = Channel(twin, setup.rx_channels, setup.tx_channels, step)
        self._front_end = FrontEnd(twin, setup.rx_channels, setup.sample_rate, setup.sample_rate)

        output = amplify(amplifier, setup.simulation.reference * self._drive)
        self._noise_power = mean_power(output) * len(output) * step / 10 ** (twin.snr_db / 10)
        peak = float(np.abs(self._channel.matrix @ output).max()) + 3 * self._noise_power**0.5
        if not peak > 0:
            raise BadInput("the twin's amplifier puts out nothing; check twin.pa, twin.channel and drive.dpd")
        self._gain = min(_SATURATION_AT_ADC, _HEADROOM / peak)

        self._feed: Feed | None = None
        self._queued = self._silence(0)
        bits = BITS if twin.impairments == "pluto" else None
        self.stream = Stream("simulated", setup.sample_rate, setup.frequency, setup.rx_channels, bits)

    def _silence(self, count: int) -> Samples:
        return np.zeros((self._setup.tx_channels, count), np.complex64)

    def _take(self, count: int) -> Samples:
        """The next samples at the amplifier's input."""
        feed = self._feed
        if feed is None:
            return self._silence(count)
        while self._queued.shape[1] < count:
            self._queued = np.concatenate([self._queued, feed()], axis=1)
        taken, self._queued = self._queued[:, :count], self._queued[:, count:]
        return dac(taken, self._twin) * self._drive

    def read(self) -> Block:
        snapshot = self._snapshot
        if snapshot:
            self._take(snapshot // 7)  # the time between snapshots
        output = self._amplifier.push(self._take(snapshot or self._setup.device.buffer_samples))
        samples = self._front_end.push(
            self._channel.push(output, self._setup.sample_rate), self._gain, self._noise_power
        )
        # The filters still hold the end of the last snapshot.
        return Block(samples[:, 2048:], "snapshot") if snapshot else Block(samples)

    def listen(self, snapshot_samples: int | None) -> None:
        self._snapshot = snapshot_samples

    def calibrate(self) -> None:
        """It has no errors that calibration would remove."""

    def send(self, feed: Feed, cyclic: bool) -> None:
        self._feed, self._queued = feed, self._silence(0)
        if cyclic:  # each load of a loop brings a new delay and phase
            self._loads += 1
            rate = self._setup.sample_rate
            self._front_end = FrontEnd(self._twin, self._setup.rx_channels, rate, rate, salt=self._loads)

    def set_tx_gain(self, gain_db: float) -> float:
        return 0.0

    def set_rx_gain(self, gain_db: float) -> float:
        return db(self._gain**2)

    def confirm_ours(self) -> None:
        """No other program can reach it."""

    def poll(self, next_within_s: float) -> int:
        return 0

    def mute(self) -> None:
        self._feed = None

    def close(self) -> None:
        self.mute()


DRIVER = Driver(
    Twin, max_input_dbm=math.inf, output=Output(0.0, lambda _: 0.0), simulated=True, rx_full_scale_dbm=0.0
)
