"""FIR filters: pulse shaping, matched filtering, and between channels."""

import numpy as np
import scipy.fft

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
        if step == 1:
            _add_correlation(tile.view(np.float32), x[start:].view(np.float32), taps)
            continue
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


@kernel
def _weigh(spectra: Samples, weights: Samples) -> None:
    """In place: each of (blocks, channels, bins) through the (channels, channels, bins) matrix."""
    mixed = np.empty_like(spectra[0])
    for block in spectra:
        mixed[:] = 0
        for out in range(len(block)):
            for source in range(len(block)):
                for k in range(block.shape[1]):
                    mixed[out, k] += weights[out, source, k] * block[source, k]
        for out in range(len(block)):
            for k in range(block.shape[1]):
                block[out, k] = mixed[out, k]


def mix(samples: Samples, taps: Samples) -> Samples:
    """Convolve (channels, n) with (channels, channels, length) taps, whose time 0 is length // 2."""
    (channels, count), length = samples.shape, taps.shape[2]
    size = 1 << (6 * length).bit_length()
    hop, lead = size - length, length - length // 2
    blocks = np.zeros((-(-count // hop), channels, size), np.complex64)
    for index, block in enumerate(blocks):
        start = index * hop - lead
        piece = samples[:, max(start, 0) : start + size]
        block[:, max(-start, 0) :][:, : piece.shape[1]] = piece
    spectra = scipy.fft.fft(blocks, overwrite_x=True)
    _weigh(spectra, as_samples(scipy.fft.fft(as_samples(taps), size)))
    kept = scipy.fft.ifft(spectra, overwrite_x=True)[:, :, length:]
    return kept.transpose(1, 0, 2).reshape(channels, -1)[:, :count]
