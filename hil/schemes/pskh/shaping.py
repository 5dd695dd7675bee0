"""The four shapings, in one form.

On the way from symbol k - 1 to symbol k the signal passes points at some shares of the great circle,
the last being symbol k itself, and each point has a pulse. The receiver has a filter for each sample that
it takes per symbol. Its noise is then white, and its signal a sum over pairs of neighbouring symbols.
"""

from dataclasses import dataclass

import numpy as np

from hil.dsp import filters, trellis
from hil.dsp.arrays import Reals, Samples, as_samples, interleaved, mean_power
from hil.dsp.prng import Stream, draw
from hil.dsp.pulses import root_raised_cosine
from hil.dsp.sphere import slerp

_REACH = 8  # symbols each way in which a pair can matter
_NEGLIGIBLE = 3e-3
_EQUALISER_REACH = 4


@dataclass(frozen=True)
class Shaping:
    step: int
    shares: tuple[float, ...]
    pulses: tuple[Reals, ...]  # one for each share, all centred on the time of symbol k
    filters: tuple[Reals, ...]  # centred likewise; the last is the one at the symbol itself
    bandwidth: float  # in symbol rates

    def waveform(self, symbols: Samples, margin: int) -> Samples:
        """[n, antennas] unit vectors -> (antennas, margin + n * step + margin)."""
        previous = np.concatenate([symbols[:1], symbols[:-1]])
        out = filters.shape(symbols.T, self.pulses[-1], self.step, margin)
        for share, pulse in zip(self.shares[:-1], self.pulses, strict=False):
            out += filters.shape(slerp(previous, symbols, share).T, pulse, self.step, margin)
        return out

    def sample(self, samples: Samples, margin: int, count: int) -> Samples:
        """(channels, ...) -> (filters * channels, count)."""
        return np.concatenate(
            [filters.sample(samples, taps, self.step, margin, count) for taps in self.filters]
        )

    def coupling(self) -> tuple[Reals, int]:
        """[depth, filters, shares]: each point's weight in the samples; and how early they start."""
        margin = max(len(taps) for taps in (*self.pulses, *self.filters)) + _REACH * self.step
        impulses = np.vstack(
            [filters.shape(np.ones((1, 1)), pulse, self.step, margin) for pulse in self.pulses]
        )
        heard = self.sample(impulses, margin - _REACH * self.step, 2 * _REACH + 1).real
        weights = heard.reshape(len(self.filters), len(self.shares), -1).transpose(2, 0, 1)
        sizes = np.abs(weights).sum(axis=2).max(axis=1)
        kept = np.flatnonzero(sizes > _NEGLIGIBLE * sizes.max())
        return weights[kept[0] : kept[-1] + 1], int(_REACH - kept[0])


def _unit_energy(taps: Reals) -> Reals:
    return (taps / np.linalg.norm(taps)).astype(np.float32)


def _whitened_matched_filter(pulse: Reals, step: int) -> Reals:
    """Forney's: after it, noise is white and the response is causal, with its energy as early as can be."""
    size = 256
    autocorrelation = np.fft.ifft(np.abs(np.fft.fft(pulse, size * step)) ** 2).real[::step]
    cepstrum = np.fft.ifft(np.log(np.fft.fft(autocorrelation).real)).real
    cepstrum[0], cepstrum[size // 2 :] = cepstrum[0] / 2, 0
    inverse = np.fft.ifft(np.exp(-np.fft.fft(cepstrum))).real[: _REACH + 1]
    spread = np.zeros(2 * _REACH * step + 1)
    spread[_REACH * step :: step] = inverse  # as a correlation, this looks ahead
    return _unit_energy(np.convolve(pulse, spread))


def make_shaping(name: str, step: int, rolloff: float, span: int, points: int) -> Shaping:
    """`points` is the interpolation points per symbol of `si`, the symbol included."""
    if name == "sinc2":
        pulse = (np.sinc(np.arange(span * step + 1) / step - span / 2) ** 2).astype(np.float32)
        return Shaping(step, (1.0,), (pulse,), (_whitened_matched_filter(pulse, step),), 2.0)
    if name == "t2":
        pulses = tuple(root_raised_cosine(rolloff, span, step // 2, delay) for delay in (-1, 0))
        return Shaping(step, (0.5, 1.0), pulses, tuple(map(_unit_energy, pulses)), 2 * (1 + rolloff))
    shares = tuple(np.arange(1, points + 1) / points) if name == "si" else (1.0,)
    pulses = tuple(root_raised_cosine(rolloff, span, step, share - 1) for share in shares)
    return Shaping(step, tuple(map(float, shares)), pulses, (_unit_energy(pulses[-1]),), 1 + rolloff)


class PairModel:
    """What a constellation's symbols add to the receiver's samples, through a channel of 1."""

    def __init__(self, shaping: Shaping, table: Samples) -> None:
        order, antennas = table.shape
        weights, self.lead = shaping.coupling()
        if len(shaping.shares) == 1:
            points = table[None, :, None]
        else:
            newer, older = np.broadcast_arrays(table[:, None], table[None])
            points = np.array([slerp(older, newer, share) for share in shaping.shares[:-1]] + [newer])
        # The pulses are not orthogonal, so the power that they give has to be found by trying.
        trial = draw(Stream.PILOTS, 0, 0, 8192, order)
        margin = len(shaping.pulses[0])
        self.scale = np.float32(mean_power(shaping.waveform(table[trial], margin)[:, margin:-margin]) ** -0.5)
        # [depth, newer, older or 1, filters, antennas]
        self.taps = as_samples(np.einsum("jfs,snoa->jnofa", weights * self.scale, points, optimize=True))
        self.main = float(weights[self.lead, -1, -1] * self.scale)

        heard = trellis.synthesise(trial, self.through(np.eye(antennas)), self.lead)
        lanes = heard.reshape(len(trial), -1, antennas)
        windows = np.lib.stride_tricks.sliding_window_view(lanes, 2 * _EQUALISER_REACH + 1, axis=0)
        rows = windows.transpose(0, 2, 1, 3).reshape(len(windows) * antennas, -1)
        wanted = table[trial[_EQUALISER_REACH:-_EQUALISER_REACH]].ravel()
        self._normal = (rows.conj().T @ rows).real.astype(float) / len(rows)
        self._target = (rows.conj().T @ wanted).real.astype(float) / len(rows)
        self._wanted_power = mean_power(wanted)

    def through(self, matrix: Samples) -> Samples:
        """The taps as the trellis takes them, after a [receivers, antennas] channel."""
        mixed = self.taps.reshape(-1, self.taps.shape[-1]) @ as_samples(matrix.T)
        return mixed.reshape(*self.taps.shape[:3], -1)

    def _weights(self, noise_power: float) -> Reals:
        weights = np.linalg.solve(self._normal + noise_power * np.eye(len(self._normal)), self._target)
        return weights * self._wanted_power / (weights @ self._target)

    def whitening(self, matrix: Samples, noise_power: float) -> Samples:
        """[receivers, receivers]: rows from `equalise` times this have white errors.

        The interference that nine taps leave comes through the channel, and the noise does not.
        """
        weights, gram = self._weights(noise_power), matrix @ matrix.conj().T
        left = max(weights @ self._normal @ weights - self._wanted_power, 0) if self._has_memory else 0.0
        noise = (weights @ weights) * noise_power * np.trace(gram).real / len(gram) + 1e-30
        factor = np.linalg.cholesky(np.eye(len(gram)) + left / noise * gram)
        return as_samples(np.linalg.inv(factor).T)

    @property
    def _has_memory(self) -> bool:
        return self.taps.shape[0] > 1 or self.taps.shape[2] > 1

    def equalise(self, heard: Samples, noise_power: float) -> Samples:
        """(filters * channels, n) -> [n, channels]: the symbols, as well as nine taps can give them."""
        if not self._has_memory:
            return interleaved(heard * np.float32(1 / self.main))
        weights = self._weights(noise_power).astype(np.float32)
        padded = np.zeros((len(heard), heard.shape[1] + 2 * _EQUALISER_REACH), np.complex64)
        padded[:, _EQUALISER_REACH:-_EQUALISER_REACH] = heard
        lanes = padded.reshape(self.taps.shape[3], -1, padded.shape[1])
        out, *others = (
            filters.sample(lane, taps, 1, _EQUALISER_REACH, heard.shape[1])
            for lane, taps in zip(lanes, weights.reshape(len(lanes), -1), strict=True)
        )
        return interleaved(sum(others, out))
