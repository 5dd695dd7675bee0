"""The emulated bench in real time: one transmitting board, the amplifier, and whoever listens."""

import threading
import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from hil.amplifier.model import Running
from hil.dsp.arrays import Samples, mean_power
from hil.radios.emulator.board import OVERFLOW, Board
from hil.radios.pluto.control import ADC, DAC
from hil.radios.settings import AmplifierSettings
from hil.radios.twin.channel import Channel, amplifiers
from hil.radios.twin.converters import FrontEnd, dac
from hil.radios.twin.settings import TwinSettings
from hil.units import amplitude

_FULL_SCALE_DBM = 7.0
_NOISE_DBM_PER_HZ = -169.0  # thermal, with a 5 dB noise figure
_TICK_S = 0.008
_LONGEST_TICK = 32768
_PATIENCE_S = 1.0


@dataclass(frozen=True)
class Wiring:
    """Between the transmitter's socket and the receiver's."""

    input_saturation_dbm: float = -10.0
    gain_db: float = 30.0
    attenuation_db: float = 60.0

    @classmethod
    def of(cls, amplifier: AmplifierSettings) -> "Wiring":
        """The bench's own amplifier, where it gives the data; otherwise that of the preset pluto-pa."""
        if amplifier.input_saturation_dbm is None or amplifier.gain_db is None:
            return cls()
        pad_db = amplifier.input_attenuation_db
        return cls(
            amplifier.input_saturation_dbm + pad_db, amplifier.gain_db - pad_db, amplifier.attenuation_db
        )


@dataclass(frozen=True)
class Tuning:
    sample_rate: float
    frequency: float
    gain_db: float  # 0 dBm reaches full scale at a gain of 0 dB


class Listener(Protocol):
    @property
    def blocked(self) -> bool:
        """It is receiving but has no room."""

    def tuning(self) -> Tuning | None:
        """None while it wants no samples."""

    def hear(self, samples: Samples) -> None: ...


class BoardListener:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.to_drop = 0  # samples that a fault is to lose

    @property
    def blocked(self) -> bool:
        queue = self._board.queues.get(ADC)
        return queue is not None and queue.depth > 1 and len(queue.waiting) >= queue.depth - 1

    def tuning(self) -> Tuning | None:
        board = self._board
        with board.lock:
            queue = board.queues.get(ADC)
            if queue is None or queue.full:
                board.status[ADC] |= OVERFLOW
                return None
            return Tuning(board.sample_rate, board.frequency(transmit=False), board.gains_db("INPUT")[0])

    def hear(self, samples: Samples) -> None:
        board = self._board
        lost, self.to_drop = min(self.to_drop, samples.shape[1]), max(self.to_drop - samples.shape[1], 0)
        with board.lock:
            if (queue := board.queues.get(ADC)) and (not queue.capture(samples[:, lost:]) or lost):
                board.status[ADC] |= OVERFLOW
            board.lock.notify_all()


class Air:
    """With `patient`, the clock waits for a slow client instead of losing its samples."""

    def __init__(
        self, board: Board, twin: TwinSettings, wiring: Wiring, samples_per_symbol: float, patient: bool
    ) -> None:
        self._board, self._twin, self._wiring, self._patient = board, twin, wiring, patient
        self._amplifier = Running(amplifiers(twin), board.channels)
        self.channel = Channel(twin, board.channels, board.channels, samples_per_symbol)
        self._noise_ratio = samples_per_symbol / 10 ** (twin.snr_db / 10)
        self.own = BoardListener(board)
        self.listeners: list[Listener] = [self.own]
        self._front_ends: dict[int, tuple[tuple[float, ...], FrontEnd]] = {}
        self._starts = 0
        self.input_dbm = -300.0  # the amplifier's mean input during the last tick that was heard
        # Compile the kernels now, not in the middle of a client's stream.
        silence = np.zeros((board.channels, 2048), np.complex64)
        FrontEnd(twin, board.channels, 1, 1).push(self._amplifier.push(silence), 1, 1)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="hil-air", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _starved(self, count: int) -> bool:
        with self._board.lock:
            queue = self._board.queues.get(DAC)
            dry = queue is not None and not queue.cyclic and not queue.full and queue.queued < count
        return dry or any(listener.blocked for listener in self.listeners)

    def _run(self) -> None:
        threadpool_limits(1)
        due = time.monotonic()
        while not self._stop.wait(max(0.0, due - time.monotonic())):
            rate = self._board.sample_rate
            count = min(int(rate * _TICK_S), _LONGEST_TICK)
            limit = time.monotonic() + _PATIENCE_S
            while (
                self._patient
                and self._starved(count)
                and time.monotonic() < limit
                and not self._stop.is_set()
            ):
                time.sleep(0.002)
            self._tick(count, rate)
            # When this computer is too slow the emulated clock runs slow; it never rushes to catch up.
            due = max(due + count / rate, time.monotonic() - 2 * _TICK_S)

    def _tick(self, count: int, rate: float) -> None:
        board, wiring = self._board, self._wiring
        # Asked first, so that a receiver opened during this tick hears nothing sent before it.
        heard = [(index, tuning) for index, one in enumerate(self.listeners) if (tuning := one.tuning())]
        with board.lock:
            samples, gains_db = board.play(count), board.gains_db("OUTPUT")
            on, carrier_hz = board.output().oscillator, board.frequency(transmit=True)
        self._front_ends = {index: self._front_ends[index] for index, _ in heard if index in self._front_ends}
        if not heard:
            return
        drive = [on * amplitude(gain + _FULL_SCALE_DBM - wiring.input_saturation_dbm) for gain in gains_db]
        samples = dac(samples, self._twin) * np.array(drive, np.float32)[:, None]
        self.input_dbm = 10 * np.log10(mean_power(samples[:1]) + 1e-30) + wiring.input_saturation_dbm
        # From here on, power is in milliwatts at the receiver's socket.
        level = amplitude(wiring.input_saturation_dbm + wiring.gain_db - wiring.attenuation_db)
        output = self._amplifier.push(samples) * np.float32(level)
        density = mean_power(output) * len(output) * self._noise_ratio / rate + 10 ** (_NOISE_DBM_PER_HZ / 10)
        output = self.channel.push(output, rate)
        for index, tuning in heard:
            offset_hz = carrier_hz - tuning.frequency
            in_band = abs(offset_hz) < tuning.sample_rate / 2
            front_end = self._front_end(index, rate, tuning.sample_rate, offset_hz * in_band)
            noise_power = density * tuning.sample_rate
            self.listeners[index].hear(
                front_end.push(output * in_band, amplitude(tuning.gain_db), noise_power)
            )

    def _front_end(self, index: int, *setting: float) -> FrontEnd:
        """Each start or retune brings a new delay and phase, as on a real radio."""
        if index not in self._front_ends or self._front_ends[index][0] != setting:
            self._starts += 1
            sent_rate, sample_rate, offset_hz = setting
            made = FrontEnd(self._twin, self._board.channels, sent_rate, sample_rate, offset_hz, self._starts)
            self._front_ends[index] = (setting, made)
        return self._front_ends[index][1]
