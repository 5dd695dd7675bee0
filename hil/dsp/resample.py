"""Band-limited interpolation: fractional delay, clock error and changes of sample rate."""

from functools import lru_cache

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, kernel
from hil.dsp.lanes import weighted_sum

_PHASES = 2048  # the nearest phase is within 1/4096 of a sample
_SLIP = 0.002  # samples of drift over which one set of taps is reused


@lru_cache(maxsize=16)
def sinc_table(taps: int, cutoff: float = 0.5) -> Reals:
    """[phases + 1, taps] Kaiser-windowed sincs; `cutoff` is in cycles per input sample."""
    t = np.arange(taps) - (taps // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    table = np.sinc(2 * cutoff * t) * np.i0(7.5 * np.sqrt(np.maximum(1 - (2 * t / taps) ** 2, 0)))
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _interpolate(
    samples: Samples, less: Samples, table: Reals, start: float, step: float, hold: int, out: Samples
) -> None:
    taps, count = table.shape[1], out.shape[1]
    offsets = np.empty(taps, np.int64)
    for j in range(taps):
        offsets[j] = 2 * j
    for row in range(len(samples)):
        x, y, level = samples[row].view(np.float32), out[row].view(np.float32), less[row]
        for first in range(0, count, hold):
            run = min(hold, count - first)
            # Exact in the middle of the run; the samples either side share its fraction.
            position = start + first * step + (run - 1) * (step - 1) / 2
            whole = int(position)
            phase, source = int((position - whole) * _PHASES + 0.5), 2 * (whole - taps // 2 + 1)
            if run == 1:
                re = im = np.float32(0)
                for j in range(taps):
                    re += table[phase, j] * x[np.uint64(source + 2 * j)]
                    im += table[phase, j] * x[np.uint64(source + 2 * j + 1)]
                y[2 * first], y[2 * first + 1] = re, im
            else:
                weighted_sum(y, 2 * first, 2 * run, x, source, table[phase], offsets)
            for i in range(run):
                out[row, np.uint64(first + i)] -= level


def interpolate(
    samples: Samples, start: float, step: float, count: int, table: Reals, less: Samples | None = None
) -> Samples:
    """Read (channels, n) samples at start + k * step, less [channels] constants -> (channels, count)."""
    reach = table.shape[1] // 2
    if not (start >= reach and start + (count - 1) * step + reach + 1 <= samples.shape[1]):
        raise ValueError("the interpolator reaches outside the samples")
    hold = max(1, int(_SLIP / max(abs(step - 1), _SLIP / 256)) // 16 * 16)
    out, less = (
        np.empty((len(samples), count), np.complex64),
        np.zeros(len(samples), np.complex64) if less is None else less,
    )
    _interpolate(as_samples(samples), less, table, float(start), float(step), hold, out)
    return out


class Resampler:
    """Resamples a stream. Output k is the input at time k * step - delay, in input samples.

    It works in batches at fixed places in the stream, so the result does not depend on how the
    input is cut. The response is flat to 0.44 of the lower of the two rates.
    """

    _BATCH = 1024

    def __init__(self, channels: int, step: float, delay: float = 0.0) -> None:
        decimating = step > 1.01
        self._table = sinc_table(4 * round(10 * step), 0.5 / step) if decimating else sinc_table(40)
        self._step = step
        self._reach = self._table.shape[1] // 2 + 1
        lead = self._reach + int(np.ceil(delay))
        self._held = np.zeros((channels, lead), np.complex64)
        self._position = lead - delay

    def push(self, samples: Samples) -> Samples:
        held = np.concatenate([self._held, samples], axis=1)
        span = self._BATCH * self._step
        batches = [held[:, :0]]
        while self._position + span + self._reach <= held.shape[1]:
            piece = held[:, : int(self._position + span) + self._reach + 1]
            batches.append(interpolate(piece, self._position, self._step, self._BATCH, self._table))
            self._position += span
            used = int(self._position) - self._reach
            held, self._position = held[:, used:], self._position - used
        self._held = held
        return np.concatenate(batches, axis=1)
