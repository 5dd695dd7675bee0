"""Finding the sync word, and comparing its sightings."""

import cmath
from collections.abc import Iterator

import numpy as np
import scipy.fft

from hil.dsp import filters
from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, power, subkernel
from hil.dsp.lanes import START, weighted_sum
from hil.dsp.mixing import shifted
from hil.dsp.resample import sinc_table
from hil.link.frame import SYNC_SYMBOLS, SYNC_WORD, FrameFormat

# On noise or payload both measures have an rms near 128^-0.5 = 0.09; on the word they approach 1.
_DIFFERENTIAL_THRESHOLD = 0.3
_COHERENT_THRESHOLD = 0.45
_EDGE_SYMBOLS = 6  # left out at each end, where unknown neighbours would pull the timing
_SPREAD_SYMBOLS = 3  # how far around the main path the channel's response is compared
_FINE = 32
_TAPS = 12
_DIFFERENCES = (SYNC_WORD[1:] * SYNC_WORD[:-1].conj()).imag.copy()  # each is ±j


@kernel
def _differential_score(smooth: Samples, step: int, signs: Reals, score: Reals) -> None:
    """How well the products of samples a symbol apart match the word's, at each place, from 0 to 1."""
    count, span = smooth.shape[1] - step, len(signs) * step
    products, running = np.zeros(count, np.complex64), np.zeros(count + 1)
    for row in range(len(smooth)):
        for i in range(count):
            products[i] += smooth[row, np.uint64(i + step)] * smooth[row, i].conjugate()
    for i in range(count):
        running[i + 1] = running[i] + (np.float64(products[i].real) ** 2 + np.float64(products[i].imag) ** 2)
    match, offsets = np.empty(2 * len(score), np.float32), np.empty(len(signs), np.int64)
    for j in range(len(signs)):
        offsets[j] = 2 * step * j
    weighted_sum(match, START, len(match), products.view(np.float32), START, signs, offsets)
    floor = 1e-9 * running[count] + 1e-60
    for i in range(len(score)):
        energy = (running[np.uint64(i + span)] - running[i] + floor) * len(signs) / step
        score[i] = np.sqrt((np.float64(match[2 * i]) ** 2 + np.float64(match[2 * i + 1]) ** 2) / energy)


@kernel
def _vertex(left: float, centre: float, right: float) -> float:
    """Where a parabola through three equally spaced values peaks, from the centre one."""
    bend = left - 2 * centre + right
    return min(max((left - right) / (2 * bend), -1.0), 1.0) if bend < 0 else 0.0


@subkernel
def _peak(values: Samples, fine: Reals) -> tuple[float, complex]:
    """Where (rows, lags) have most power, from the middle lag, and the first row's value there."""
    strength, re, im = np.zeros((values.shape[1] - _TAPS + 1) * _FINE), np.empty(_FINE), np.empty(_FINE)
    for row in range(len(values)):
        for lag in range(values.shape[1] - _TAPS + 1):
            for part in range(_FINE):
                re[part] = im[part] = 0
            for tap in range(_TAPS):
                value = values[row, lag + tap]
                for part in range(len(re)):
                    re[part] += value.real * fine[tap, part]
                    im[part] += value.imag * fine[tap, part]
            for part in range(len(re)):
                strength[np.uint64(lag * _FINE + part)] += re[part] * re[part] + im[part] * im[part]
    best, value = 1, 0j
    for place in range(2, len(strength) - 1):
        if strength[place] > strength[best]:
            best = place
    for tap in range(_TAPS):
        value += values[0, best // _FINE + tap] * fine[tap, best % _FINE]
    between = _vertex(strength[best - 1], strength[best], strength[best + 1])
    return (best + between) / _FINE + _TAPS // 2 - 1 - values.shape[1] // 2, value


@kernel
def _responses(
    samples: Samples,
    dc: Samples,
    starts: Integers,
    turn_rad: float,
    word: Reals,
    offsets: Integers,
    out: Samples,
) -> None:
    """(sightings, channels, lags): correlations from each start, with phase taken at the word's middle."""
    count = len(word) // 2 + out.shape[2] - 1
    piece, ramp = np.empty(2 * count, np.complex64), np.empty(count, np.complex64)
    turn, step = cmath.exp(1j * turn_rad * (count / 2)), cmath.exp(-1j * turn_rad)
    for i in range(count):
        ramp[i], turn = turn, turn * step
    for sighting in range(len(starts)):
        for row in range(len(samples)):
            for i in range(count):
                piece[i] = (samples[row, np.uint64(starts[sighting] + i)] - dc[row]) * ramp[i]
            for i in range(count):
                piece[np.uint64(count + i)] = complex(-piece[i].imag, piece[i].real)
            lags = out[sighting, row].view(np.float32)
            weighted_sum(lags, START, len(lags), piece.view(np.float32), START, word, offsets)


@kernel
def _compare(responses: Samples, spread: int, fine: Reals) -> tuple[float, complex, float, complex]:
    """The first response's strongest delay; the second's gain against it; the third's delay and gain.

    All are of the same word through the same amplifier and echoes, so their effects cancel.
    """
    channels, lags = responses.shape[1], responses.shape[2] - 2 * spread
    inner, matches = np.empty((channels, lags), np.complex128), np.zeros((3, 1, lags), np.complex128)
    first = responses.shape[2] // 2 - spread
    for row in range(channels):
        for lag in range(lags):
            inner[row, lag] = responses[0, row, spread + lag]
            for sighting in range(3):
                summed = 0j
                for k in range(2 * spread + 1):
                    template = np.complex128(responses[0, row, np.uint64(first + k)])
                    summed += responses[sighting, row, np.uint64(lag + k)] * template.conjugate()
                matches[sighting, 0, lag] += summed
    own_delay, own = _peak(matches[0], fine)
    delay, last = _peak(matches[2], fine)
    undo = own.conjugate() * (1 / max(abs(own) ** 2, 1e-300))
    return _peak(inner, fine)[0], _peak(matches[1], fine)[1] * undo, delay - own_delay, last * undo


@kernel
def _combine(symbols: Samples, word: Samples) -> Samples:
    """What follows the word in (channels, n), summed over channels in the phase that the word shows."""
    out = np.zeros(symbols.shape[1] - len(word), np.complex64)
    for row in range(len(symbols)):
        gain = np.complex64(0)
        for k in range(len(word)):
            gain += symbols[row, k].conjugate() * word[k]
        for k in range(len(out)):
            out[k] += gain * symbols[row, np.uint64(len(word) + k)]
    return out


class SyncWord:
    """Its methods take (channels, n) samples, and each channel's `dc` to leave out."""

    def __init__(self, form: FrameFormat, slack: int) -> None:
        """`slack` is how many samples a sighting may be from its place."""
        self._step = step = form.step
        self._length = SYNC_SYMBOLS * step
        self._matched = form.pulse / np.float32(step)
        self._spread = _SPREAD_SYMBOLS * step
        self._reach = self._spread + slack + _TAPS // 2 + 1
        self._starts = np.array([0, form.second_sync_at, form.length]) - self._reach
        inner = SYNC_WORD.copy()
        inner[:_EDGE_SYMBOLS] = inner[-_EDGE_SYMBOLS:] = 0
        reference = form.shape(inner)[0, form.layout.margin :][: self._length]
        self._word = filters.complex_taps(
            reference.conj() / np.vdot(reference, reference).real, self._length + 2 * self._reach
        )
        # Wider than the pulse, to pass a signal that is off frequency.
        t = np.arange(-4 * step, 4 * step + 1) / step
        self._lowpass = (np.sinc(1.4 * t) * np.hanning(len(t))).astype(np.float32)
        self._fine = sinc_table(_TAPS)[:-1].reshape(_FINE, -1, _TAPS)[:, 0].T.astype(float, order="C")

    def search(self, samples: Samples, dc: Samples, first: int, count: int) -> Iterator[tuple[int, float]]:
        """Yield each position in first..first + count where the word starts, with its carrier offset.

        The product of neighbouring symbols does not depend on the offset, so one correlation covers
        all offsets. A coherent one then confirms the word and measures the offset, in rad/sample.
        """
        step, reach, score = self._step, len(self._lowpass) // 2, np.empty(count)
        piece, _ = shifted(samples, dc, first - reach, count + self._length + 2 * reach, 0.0)
        smooth = filters.sample(piece, self._lowpass, 1, reach, count + self._length)
        _differential_score(smooth, step, _DIFFERENCES, score)
        for offset in np.flatnonzero(score > _DIFFERENTIAL_THRESHOLD):
            if score[offset] == score[max(0, offset - 2 * step) : offset + 2 * step].max():
                turn = self._carrier_offset(smooth[:, offset : offset + self._length : step])
                if turn is not None:
                    yield first + int(offset), turn

    def _carrier_offset(self, symbols: Samples) -> float | None:
        size = 32 * SYNC_SYMBOLS
        spectrum = power(scipy.fft.fft((symbols * SYNC_WORD.conj()).astype(np.complex128), size)).sum(axis=0)
        peak = int(np.argmax(spectrum))
        if spectrum[peak] <= _COHERENT_THRESHOLD**2 * SYNC_SYMBOLS * power(symbols).sum():
            return None
        cycles = (peak + _vertex(*spectrum.take([peak - 1, peak, peak + 1], mode="wrap"))) / size
        return 2 * np.pi * ((cycles + 0.5) % 1 - 0.5) / self._step

    def sightings(
        self, samples: Samples, dc: Samples, position: int, turn_rad: float
    ) -> tuple[float, complex, float, complex]:
        """Of a frame's two words and the next frame's first.

        Gives the strongest path's delay from `position`; the second word's complex gain against the
        first; and the third's further delay, and its gain.
        """
        if (
            position < self._reach
            or position + self._starts[2] + self._length + 2 * self._reach > samples.shape[1]
        ):
            raise ValueError("the words reach outside the samples")
        responses = np.empty((3, len(samples), 2 * self._reach + 1), np.complex64)
        _responses(as_samples(samples), dc, self._starts + position, turn_rad, *self._word, responses)
        return _compare(responses, self._spread, self._fine)

    def header_symbols(
        self, samples: Samples, dc: Samples, position: int, turn_rad: float, count: int
    ) -> Samples:
        """[count] symbols after the word, combined over channels in the phase that the word shows."""
        reach = len(self._matched) // 2
        piece, _ = shifted(
            samples, dc, position - reach, self._length + count * self._step + 2 * reach, -turn_rad
        )
        return _combine(
            filters.sample(piece, self._matched, self._step, reach, SYNC_SYMBOLS + count), SYNC_WORD
        )
