"""Finding the sync word, and comparing two sightings of it."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft

from hil.dsp import filters
from hil.dsp.arrays import Samples, power
from hil.dsp.mixing import tone
from hil.dsp.resample import sinc_table
from hil.link.frame import SYNC_SYMBOLS, SYNC_WORD, FrameFormat

# On noise or payload both measures have an rms near 128^-0.5 = 0.09; on the word they approach 1.
_DIFFERENTIAL_THRESHOLD = 0.3
_COHERENT_THRESHOLD = 0.45
_EDGE_SYMBOLS = 6  # left out at each end, where unknown neighbours would pull the timing
_SPREAD_SYMBOLS = 3  # how far around the main path the channel's response is compared
_FINE = 32
_TAPS = 12


class SyncWord:
    def __init__(self, form: FrameFormat) -> None:
        self._step = step = form.step
        self._length = SYNC_SYMBOLS * step
        self._matched = form.pulse / np.float32(step)
        self._spread = _SPREAD_SYMBOLS * step
        inner = SYNC_WORD.copy()
        inner[:_EDGE_SYMBOLS] = inner[-_EDGE_SYMBOLS:] = 0
        reference = form.shape(inner)[0, form.layout.margin :][: self._length]
        self._reference = reference / np.vdot(reference, reference).real
        self._differences = np.zeros(self._length - step, np.complex64)
        self._differences[::step] = SYNC_WORD[1:] * SYNC_WORD[:-1].conj()
        # Wider than the pulse, to pass a signal that is off frequency.
        t = np.arange(-4 * step, 4 * step + 1) / step
        self._lowpass = (np.sinc(1.4 * t) * np.hanning(len(t))).astype(np.float32)
        self._fine = sinc_table(_TAPS)[:-1].reshape(_FINE, -1, _TAPS)[:, 0].T.astype(np.complex128)

    def search(self, samples: Samples, first: int, count: int) -> Iterator[tuple[int, float]]:
        """Yield each position in first..first + count where the word starts, with its carrier offset.

        The product of neighbouring symbols does not depend on the offset, so one correlation covers
        all offsets. A coherent one then confirms the word and measures the offset, in rad/sample.
        """
        step = self._step
        smooth = filters.sample(samples, self._lowpass, 1, first, count + self._length)
        products = (smooth[:, step:] * smooth[:, :-step].conj()).sum(axis=0).astype(np.complex128)
        size = scipy.fft.next_fast_len(len(products))
        match = scipy.fft.ifft(scipy.fft.fft(products, size) * scipy.fft.fft(self._differences, size).conj())
        running = np.concatenate([[0], np.cumsum(power(products))])
        energy = running[len(self._differences) :][:count] - running[:count]
        score = np.abs(match[:count]) / np.sqrt(
            (energy + 1e-9 * running[-1] + 1e-60) * (SYNC_SYMBOLS - 1) / step
        )
        if not energy.any():
            return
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

    def response(self, samples: Samples, position: int, turn_rad: float, slack: int) -> Samples:
        """(channels, lags): correlation around `position`, with phase taken at the word's middle.

        It reaches far enough for `compare` to look `slack` samples either way.
        """
        reach = self._spread + slack + _TAPS // 2 + 1
        piece = samples[:, position - reach : position + self._length + reach]
        piece = piece * tone(-turn_rad, piece.shape[1], turn_rad * (reach + self._length / 2))
        return _correlate(piece, [self._reference] * len(piece))

    def _peak(self, values: Samples) -> tuple[float, Samples]:
        """Where (rows, lags) have most power, from the middle lag, and their [rows] values there."""
        windows = np.arange(values.shape[1] - _TAPS + 1)[:, None] + np.arange(_TAPS)
        fine = (values.astype(np.complex128).take(windows, axis=1) @ self._fine).reshape(len(values), -1)
        strength = power(fine).sum(axis=0)
        best = 1 + int(np.argmax(strength[1:-1]))
        place = (best + _vertex(*strength[best - 1 : best + 2])) / _FINE
        return place + _TAPS // 2 - 1 - values.shape[1] // 2, fine[:, best]

    def arrival(self, response: Samples) -> tuple[float, Samples]:
        """The strongest path's delay from the position given to `response`, and its [channels] gains."""
        return self._peak(response[:, self._spread : -self._spread])

    def compare(self, earlier: Samples, later: Samples) -> tuple[float, complex]:
        """Delay and complex gain of a later response against an earlier one.

        Both are of the same word through the same amplifier and echoes, so their effects cancel.
        """
        middle = earlier.shape[1] // 2
        template = earlier[:, middle - self._spread : middle + self._spread + 1].astype(np.complex128)
        (own_delay, own), (delay, value) = (
            self._peak(_correlate(response, template).sum(axis=0, keepdims=True))
            for response in (earlier, later)
        )
        return delay - own_delay, complex(value[0] / own[0]) if own[0] else 0j

    def header_symbols(self, samples: Samples, position: int, turn_rad: float, count: int) -> Samples:
        """[count] symbols after the word, combined over channels in the phase that the word shows."""
        reach = len(self._matched) // 2
        piece = samples[:, position - reach : position + self._length + count * self._step + reach]
        piece = piece * tone(-turn_rad, piece.shape[1])
        symbols = filters.sample(piece, self._matched, self._step, reach, SYNC_SYMBOLS + count)
        gains = symbols[:, :SYNC_SYMBOLS] @ SYNC_WORD.conj()
        return gains.conj() @ symbols[:, SYNC_SYMBOLS:]


def _correlate(rows: Samples, templates: Iterable[Samples]) -> Samples:
    return np.array(
        [np.correlate(row, template, "valid") for row, template in zip(rows, templates, strict=True)]
    )


def _vertex(left: float, centre: float, right: float) -> float:
    """Where a parabola through three equally spaced values peaks, from the centre one."""
    bend = left - 2 * centre + right
    return float(np.clip((left - right) / (2 * bend), -1, 1)) if bend < 0 else 0.0
