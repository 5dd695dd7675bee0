"""The amplifiers, and what lies between them and the receivers."""

import numpy as np

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.model import Amplifier
from hil.amplifier.shared import Shared
from hil.dsp.arrays import Samples
from hil.dsp.resample import interpolate, sinc_table
from hil.errors import BadInput
from hil.radios.twin.settings import TwinSettings

_SKEW_ROOM = 32
_PATHS, _HOLD = 8, 1024
_COUPLED = np.array([[1, 0.8 + 0.3j], [0.8 - 0.2j, 1]])
_ECHOES = ((0.0, 1.0), (0.75, 0.25 * np.exp(1j)), (1.5, 0.1 * np.exp(-2j)))  # delay in symbols, gain


def amplifiers(settings: TwinSettings) -> Amplifier:
    amplifier = load_amplifier(settings.pa)
    return Shared(amplifier) if settings.amplifiers == "shared" else amplifier


def channel_matrix(settings: TwinSettings, receivers: int, antennas: int) -> Samples:
    """(receivers, antennas)."""
    kind = settings.channel
    if kind in ("cable", "multipath"):
        return np.eye(receivers, antennas, dtype=np.complex64)
    if kind == "rayleigh":
        parts = np.random.default_rng([settings.seed, 1]).standard_normal((receivers, 2 * antennas))
        return (parts.view(np.complex128) / np.sqrt(2)).astype(np.complex64)
    matrix = _COUPLED if kind == "coupled" else np.array([[complex(entry) for entry in row] for row in kind])
    if matrix.shape != (receivers, antennas):
        raise BadInput(
            f"twin.channel is {len(matrix)} x {matrix.shape[1]} but the bench needs "
            f"{receivers} x {antennas}; "
            "give a matrix of that size, or use cable or rayleigh"
        )
    return matrix.astype(np.complex64)


class Channel:
    def __init__(
        self, settings: TwinSettings, receivers: int, antennas: int, samples_per_symbol: float
    ) -> None:
        self.matrix = channel_matrix(settings, receivers, antennas)
        echoes = _ECHOES if settings.channel == "multipath" else _ECHOES[:1]
        norm = np.linalg.norm([gain for _, gain in echoes])
        self._echoes = [(round(t * samples_per_symbol), np.complex64(gain / norm)) for t, gain in echoes]
        self._history = np.zeros((antennas, self._echoes[-1][0]), np.complex64)
        # Each entry is a sum of paths with Jakes's spread of Doppler shifts, and starts where `matrix` is.
        rng = np.random.default_rng([settings.seed, 2])
        shape = (_PATHS, receivers, antennas)
        paths = rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2 * _PATHS)
        fading = settings.channel == "rayleigh"
        self._paths = paths + (self.matrix - paths.sum(axis=0)) / _PATHS if fading else paths / 10
        self._dopplers, self._drift_hz, self._clock = (
            np.cos(rng.uniform(0, np.pi, shape)),
            settings.drift_hz,
            0,
        )
        self._skews = np.linspace(0, settings.skew_samples, antennas)
        self._unskewed = np.zeros((antennas, 2 * _SKEW_ROOM), np.complex64)

    def _drifting(self, samples: Samples, sample_rate: float) -> Samples:
        """Held over short stretches at fixed places in the stream."""
        start, self._clock = self._clock, self._clock + samples.shape[1]
        out = np.empty((len(self.matrix), samples.shape[1]), np.complex64)
        for at in range(start // _HOLD * _HOLD, self._clock, _HOLD):
            turns = np.exp(2j * np.pi * self._drift_hz * self._dopplers * at / sample_rate)
            part = slice(max(at - start, 0), at + _HOLD - start)
            out[:, part] = (self.matrix + ((turns - 1) * self._paths).sum(axis=0)).astype(
                np.complex64
            ) @ samples[:, part]
        return out

    def _skew(self, samples: Samples) -> Samples:
        count = samples.shape[1]
        joined = np.concatenate([self._unskewed, samples], axis=1)
        self._unskewed = joined[:, count:]
        rows = zip(joined, self._skews, strict=True)
        return np.vstack(
            [interpolate(row[None], _SKEW_ROOM - skew, 1.0, count, sinc_table(40)) for row, skew in rows]
        )

    def push(self, samples: Samples, sample_rate: float = 1.0) -> Samples:
        """(antennas, n) -> (receivers, n)."""
        if self._skews.any():
            samples = self._skew(samples)
        if depth := self._history.shape[1]:
            count = samples.shape[1]
            joined = np.concatenate([self._history, samples], axis=1)
            self._history = joined[:, count:]
            samples = np.sum([gain * joined[:, depth - t :][:, :count] for t, gain in self._echoes], axis=0)
        if self._drift_hz:
            return self._drifting(samples, sample_rate)
        return self.matrix * samples if self.matrix.size == 1 else self.matrix @ samples
