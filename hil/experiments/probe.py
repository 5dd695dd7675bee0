"""Sends a loop through the amplifier and returns what came back, aligned and checked."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from threadpoolctl import threadpool_limits

from hil.bench import Bench
from hil.dsp.align import GOOD_MATCH, align
from hil.dsp.arrays import Samples, mean_power, power
from hil.dsp.converters import count_at_rails
from hil.dsp.mixing import phasor
from hil.dsp.resample import Resampler
from hil.engine.rig import Rig
from hil.engine.waveform import Loop, Waveform
from hil.errors import BadInput, PoorCapture
from hil.units import amplitude, db

_SETTLING = 4096  # samples for the filters to forget what came before
_STRETCH = 2048  # samples, each of which must match
_WANDER = 16384  # samples over which the oscillators' phase is averaged
_TRIES = 3


@dataclass(frozen=True)
class Capture:
    output: Samples  # [n], in the loop's order and phase, at a receive gain of 0 dB
    peak_dbfs: float


class Probe:
    """The transmitter is on only while a capture is being taken."""

    def __init__(self, rig: Rig, first_arming: Callable[[Rig], None]) -> None:
        self.rig, self.least_snr_db = rig, 25.0
        self._arm: Callable[[Rig], None] = first_arming

    def start(self, bench: Bench, waveform: Waveform) -> None:
        self.rig.mute()
        self.rig.load(bench, waveform)
        if not self.rig.transmitting:
            self._arm(self.rig)
            self._arm = Rig.arm

    def hear(self, drive: Samples, bench: Bench) -> Samples:
        """Rather more than one round of the loop, at the receiver's own rate and level."""
        cyclic = bench.changed({"radio.mode": "cyclic", "radio.cyclic_frames": 1})
        try:
            self.start(cyclic, Loop(cyclic, drive))
            count = int((1.003 * len(drive) + 2 * _SETTLING) * max(self._step, 1)) // 4 * 4
            return self.rig.look(count)[:count]
        finally:
            self.rig.mute()

    @property
    def _step(self) -> float:
        return self.rig.feedback.radio.stream.sample_rate / self.rig.taps.sent_rate

    def _check_level(self, heard: Samples) -> None:
        port = self.rig.feedback
        section, bits = port.setup.section, port.radio.stream.bits
        if bits and (clipped := count_at_rails(heard, bits)):
            raise PoorCapture(
                f"the feedback clipped {clipped} times; lower {section}.rx_gain_db or add attenuation"
            )
        snr_db = db(mean_power(heard - heard.mean())) - (port.floor.noise_dbfs if port.floor else -300)
        if snr_db < self.least_snr_db:
            raise PoorCapture(
                f"the feedback is {max(snr_db, 0):.0f} dB over its noise and needs {self.least_snr_db:.0f}; "
                f"check the amplifier's supply, the coupler and {section}.rx_gain_db"
            )

    def _capture(self, drive: Samples, wanted: Samples, bench: Bench) -> Capture:
        heard, count = self.hear(drive, bench), len(wanted)
        self._check_level(heard)
        peak_dbfs = db(float(power(heard).max()))
        if abs(self._step - 1) > 1e-6:
            heard = Resampler(1, self._step).push(heard[None])[0]
        pair = align(
            np.tile(wanted, 2 + (3 * _SETTLING + count // 100) // count + 1), heard[_SETTLING // 2 :]
        )
        if pair.match < GOOD_MATCH or len(pair.samples) < count + 256:
            raise PoorCapture(
                f"the feedback correlates with the drive by only {pair.match:.2f}; "
                "look for dropped samples, interference or a wrong cable"
            )
        products = pair.samples * pair.reference.conj()
        cross = uniform_filter1d(products, _STRETCH)
        energies = [uniform_filter1d(power(one), _STRETCH) for one in (pair.samples, pair.reference)]
        busy = energies[1] > 0.1 * energies[1].mean()
        if np.any(power(cross[busy]) < (0.8 * pair.match) ** 2 * (energies[0] * energies[1])[busy]):
            raise PoorCapture("the feedback has a break in it; lower radio.sample_rate")
        steady = pair.samples * phasor(
            -np.angle(uniform_filter1d(products, _WANDER) + 1e-3 * products.mean())
        )
        output = np.roll(steady[128 : 128 + count], pair.start + 128)
        return Capture(output * np.float32(amplitude(-self.rig.feedback.gain_db)), peak_dbfs)

    def capture(self, drive: Samples, wanted: Samples, bench: Bench) -> Capture:
        """`wanted` is the [n] loop before predistortion, which the output is aligned with."""
        for _ in range(_TRIES - 1):
            try:
                return self._capture(drive, wanted, bench)
            except PoorCapture:
                continue
        return self._capture(drive, wanted, bench)


@contextmanager
def probing(bench: Bench, first_arming: Callable[[Rig], None], peak_dbfs: float) -> Iterator[Probe]:
    layout = Waveform(bench).form.layout
    if max(layout.channels, layout.receivers) > 1 or bench.scheme.CLOSED_LOOP:
        raise BadInput(
            f"{bench.scheme.name} drives several amplifiers; measure one at a time, with qam or ofdm"
        )
    with closing(Rig(bench, transmit=True, peak_dbfs=peak_dbfs)) as rig, threadpool_limits(1):
        rig.feedback  # noqa: B018 (refuses a bench with nothing to listen with, before it transmits)
        yield Probe(rig, first_arming)
