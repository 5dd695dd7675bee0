"""The channel between several antennas: measured from known waveforms, then made flat."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from hil.dsp import filters
from hil.dsp.arrays import Reals, Samples, power

_REACH_SYMBOLS = 2  # of skew and echoes, each way
_SIGNIFICANT = 5.0  # standard deviations
_FILTER_SYMBOLS = 12  # each way


@dataclass(frozen=True)
class Estimate:
    delays: Reals  # [taps], in samples; only 0 when the channel is flat
    taps: Samples  # [taps, receivers, antennas]
    noise_power: float  # per sample and channel: all that the taps leave unexplained
    step: int
    bandwidth: float

    def response(self, cycles: Reals) -> Samples:
        """[frequencies, receivers, antennas], at frequencies in cycles per sample."""
        return np.tensordot(np.exp(-2j * np.pi * np.outer(cycles, self.delays)), self.taps, 1)

    @property
    def matrix(self) -> Samples:
        """[receivers, antennas] at the carrier."""
        return self.taps.sum(axis=0)

    @property
    def skew_samples(self) -> Reals:
        """[antennas]: each one's delay after the first's, from the slope of its phase."""
        cycles = 0.125 / self.step
        below, above = self.response(np.array([-cycles, cycles]))
        delays = np.angle((below * above.conj()).sum(axis=0)) / (4 * np.pi * cycles)
        return delays - delays[0]

    def flatten(self, samples: Samples) -> Samples:
        """Filter (receivers, n) so that the channel is `matrix` at every frequency.

        It does not invert the matrix, so the noise stays nearly white and a receiver can still be optimal.
        """
        if len(self.delays) == 1:
            return samples
        edge = _FILTER_SYMBOLS * self.step
        cycles = np.fft.fftfreq(2 * edge)
        response = self.response(cycles)
        adjoint = response.conj().transpose(0, 2, 1)
        floor = self.noise_power / self.step + 1e-4 * np.mean(power(self.matrix))
        identity = np.eye(len(samples))
        fix = (self.matrix - response) @ adjoint @ np.linalg.inv(response @ adjoint + floor * identity)
        # Outside the signal's band the taps mean nothing. Fading the fix out there keeps the filter short.
        beyond = np.clip((np.abs(cycles) - 0.47 * self.bandwidth) / (0.25 * self.bandwidth), 0, 1)
        fix *= np.cos(np.pi / 2 * beyond)[:, None, None] ** 2
        taps = np.fft.fftshift(scipy.fft.ifft(identity + fix, axis=0), axes=0)
        return filters.mix(samples, taps.transpose(1, 2, 0))


class Sounding:
    """Least squares against one set of known (antennas, n) waveforms, which need not be orthogonal.

    The models are nested: flat, then skewed, then ever longer echoes. A longer one is used only if the
    samples show it, since every needless tap costs the receiver some noise.
    """

    def __init__(self, waveforms: Samples, inner: slice, step: int, bandwidth: float) -> None:
        """`inner` is the stretch that holds nothing but these waveforms.

        `step` is samples per symbol, and `bandwidth` the signal's width over the sample rate.
        """
        self._inner, self._step, self._antennas = inner, step, len(waveforms)
        self._bandwidth, spacing = bandwidth, max(int(0.65 / bandwidth), 1)
        symbols = (inner.stop - inner.start) // step
        reaches = list(range(spacing, _REACH_SYMBOLS * step + 1, spacing))[
            : max(1, (symbols // 4 // len(waveforms) - 1) // 2)
        ]
        self._delays = np.array([0, *(sign * reach for reach in reaches for sign in (1, -1))])
        columns = np.vstack([waveforms[:, inner.start - d : inner.stop - d] for d in self._delays]).T
        # A little ridge keeps the response tame at frequencies where the waveforms hold nothing.
        ridge = np.sqrt(1e-6 * len(columns)) * np.diag(np.repeat(self._delays != 0, self._antennas))
        basis, self._triangle = np.linalg.qr(np.vstack([columns, ridge]))
        self._basis = basis[: len(columns)].conj()

    def estimate(self, samples: Samples) -> Estimate:
        """From (receivers, n) samples in step with the waveforms."""
        heard = samples[:, self._inner].astype(np.complex128)
        receivers, count = heard.shape
        weights = heard @ self._basis
        noise = max(power(heard).sum() - power(weights).sum(), 0) / (receivers * (count - weights.shape[1]))
        noise = max(noise, 1e-9 * float(np.mean(power(heard))), 1e-30)
        values = 2 * self._antennas * receivers  # in each further pair of delays
        gains = power(weights[:, self._antennas :]).sum(axis=0).reshape(-1, 2 * self._antennas).sum(axis=1)
        shown = np.flatnonzero(gains / noise > values + _SIGNIFICANT * np.sqrt(values) + 5)
        taps = 1 + 2 * (shown[-1] + 1 if len(shown) else 0)
        size = taps * self._antennas
        solved = np.linalg.solve(self._triangle[:size, :size], weights[:, :size].T)
        shaped = solved.reshape(taps, self._antennas, receivers).transpose(0, 2, 1)
        return Estimate(self._delays[:taps], shaped, float(noise), self._step, self._bandwidth)
