"""The two ends of a radio. The `pluto` impairments are typical figures, not measurements."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, kernel
from hil.dsp.converters import quantise
from hil.dsp.mixing import phasor, tone
from hil.dsp.resample import Resampler
from hil.radios.twin.settings import TwinSettings
from hil.units import amplitude

BITS = 12
_CARRIER_LEAK = np.complex64(amplitude(-62) * np.exp(0.7j))
_DC_OFFSET = np.complex64(amplitude(-46) * np.exp(-2j))
_IMAGE = np.complex64(amplitude(-52) * np.exp(1.1j))
_JITTER_RAD = np.radians(0.2)  # of the synthesiser, inside its loop bandwidth
_JITTER_CORNER_HZ = 10e3
_LINEWIDTH_HZ = 0.01  # the references' slow wander
_NODE = 32  # phase noise is drawn this many samples apart


def dac(samples: Samples, settings: TwinSettings) -> Samples:
    return quantise(samples, BITS) + _CARRIER_LEAK if settings.impairments == "pluto" else samples


@kernel
def _phase_path(kicks: Reals, state: Reals, memory: float) -> Reals:
    """[n + 1] phases from [n, 2] kicks. `state` holds the jitter and the wander, and is updated."""
    path = np.empty(len(kicks) + 1)
    path[0] = state[0] + state[1]
    for i in range(len(kicks)):
        state[0] = memory * state[0] + kicks[i, 0]
        state[1] = (state[1] + kicks[i, 1]) % (2 * np.pi)
        path[i + 1] = state[0] + state[1]
    return path


class FrontEnd:
    """A receiver with its own clock and carrier. It always adds a delay and a phase that it keeps secret."""

    def __init__(
        self,
        settings: TwinSettings,
        channels: int,
        sent_rate: float,
        sample_rate: float,
        offset_hz: float = 0.0,
        salt: int = 0,
    ) -> None:
        """`offset_hz` adds to the settings' carrier offset; `salt` tells receivers on one bench apart."""
        self._impaired = settings.impairments == "pluto"
        self._noise, self._jitter, once = np.random.default_rng([settings.seed, 0, salt]).spawn(3)
        step = sent_rate / sample_rate * (1 + settings.clock_ppm * 1e-6)
        self._resampler = Resampler(channels, step, delay=once.uniform(100, 400))
        self._phase = once.uniform(-np.pi, np.pi)
        self._turn = 2 * np.pi * (settings.cfo_hz + offset_hz) / sample_rate
        node_s = _NODE / sample_rate
        self._memory = float(np.exp(-2 * np.pi * _JITTER_CORNER_HZ * node_s))
        self._kicks = np.sqrt([_JITTER_RAD**2 * (1 - self._memory**2), 2 * np.pi * _LINEWIDTH_HZ * node_s])
        self._wander = np.zeros(2)

    def _oscillator(self, count: int) -> Samples:
        carrier = tone(self._turn, count, self._phase)
        self._phase = (self._phase + self._turn * count) % (2 * np.pi)
        if self._impaired:
            kicks = self._jitter.standard_normal((count // _NODE, 2)) * self._kicks
            nodes = phasor(_phase_path(kicks, self._wander, self._memory))[:, None]
            ramp = (np.arange(_NODE) / _NODE).astype(np.complex64)
            carrier *= (nodes[:-1] + (nodes[1:] - nodes[:-1]) * ramp).ravel()
        return carrier

    def push(self, samples: Samples, gain: float, noise_power: float) -> Samples:
        """(channels, n) -> (channels, about n) at the ADC. The noise, per sample, comes before the gain."""
        out = self._resampler.push(samples)
        channels, count = out.shape
        out *= self._oscillator(count) * np.float32(gain)
        # Drawn time first, so that the noise does not depend on how the stream is cut.
        noise = self._noise.standard_normal((count, 2 * channels), np.float32)
        noise *= np.float32(gain * np.sqrt(noise_power / 2))
        out += noise.view(np.complex64).T
        return quantise(out + _IMAGE * out.conj() + _DC_OFFSET, BITS) if self._impaired else out
