"""FIR filters with real taps: pulse shaping and matched filtering."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, kernel

_TILE = 1024  # outputs worked on at once, so that they stay in the first-level cache


@kernel
def _add_correlation(out: Reals, x: Reals, taps: Reals) -> None:
    """out[i] += sum taps[j] x[i + 2j], on interleaved I and Q, four taps to a pass."""
    n = len(out)
    whole = len(taps) - len(taps) % 4
    for j in range(0, whole, 4):
        a, b, c, d = x[2 * j :], x[2 * j + 2 :], x[2 * j + 4 :], x[2 * j + 6 :]
        ta, tb, tc, td = taps[j], taps[j + 1], taps[j + 2], taps[j + 3]
        for i in range(n):
            out[i] += ta * a[i] + tb * b[i] + tc * c[i] + td * d[i]
    for j in range(whole, len(taps)):
        a, ta = x[2 * j :], taps[j]
        for i in range(n):
            out[i] += ta * a[i]


@kernel
def _decimate(x: Samples, taps: Reals, step: int, out: Samples) -> None:
    lane = np.empty(_TILE + len(taps), np.complex64)
    for start in range(0, len(out), _TILE):
        tile = out[start : start + _TILE]
        for phase in range(min(step, len(taps))):
            branch = taps[phase::step].copy()
            source = x[start * step + phase :]
            for i in range(len(tile) + len(branch) - 1):
                lane[i] = source[np.uint64(i * step)]
            _add_correlation(tile.view(np.float32), lane.view(np.float32), branch)


@kernel
def _interpolate(padded: Samples, taps: Reals, step: int, out: Samples) -> None:
    lane = np.empty(_TILE, np.complex64)
    depth = len(taps) // step
    count = len(out) // step
    for start in range(0, count, _TILE):
        tile = lane[: min(_TILE, count - start)]
        for phase in range(step):
            tile[:] = 0
            branch = taps[phase::step][::-1].copy()
            source = padded[start : start + len(tile) + depth - 1]
            _add_correlation(tile.view(np.float32), source.view(np.float32), branch)
            target = out[start * step + phase :]
            for i in range(len(tile)):
                target[np.uint64(i * step)] = tile[i]


def shape(symbols: Samples, taps: Reals, step: int, margin: int) -> Samples:
    """(channels, n) symbols -> (channels, margin + n * step + margin) samples.

    Symbol k peaks at margin + k * step. The taps are odd in number and reach at most `margin`.
    """
    channels, count = symbols.shape
    depth = -(-len(taps) // step)
    branches = np.zeros(depth * step, np.float32)
    branches[: len(taps)] = taps
    padded = np.zeros((channels, count + 2 * (depth - 1)), np.complex64)
    padded[:, depth - 1 : depth - 1 + count] = symbols
    out = np.zeros((channels, count * step + 2 * margin), np.complex64)
    first = margin - len(taps) // 2
    for row, target in zip(padded, out, strict=True):
        _interpolate(row, branches, step, target[first : first + (count + depth - 1) * step])
    return out


def sample(samples: Samples, taps: Reals, step: int, first: int, count: int) -> Samples:
    """Correlate (channels, n) samples with the taps centred on first + k * step -> (channels, count)."""
    start = first - len(taps) // 2
    if start < 0 or start + (count - 1) * step + len(taps) > samples.shape[1]:
        raise ValueError("the filter reaches outside the samples")
    out = np.zeros((len(samples), count), np.complex64)
    for row, target in zip(samples, out, strict=True):
        _decimate(as_samples(row[start:]), taps, step, target)
    return out
