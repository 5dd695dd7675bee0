"""FIR filters: pulse shaping, matched filtering, and between channels."""

import numpy as np
import scipy.fft

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel
from hil.dsp.lanes import START, weighted_sum

_TILE = 512  # outputs worked on at once, so that they stay in the first-level cache


@kernel
def _decimate(x: Samples, start: int, taps: Reals, step: int, out: Samples) -> None:
    """Each of the `step` phases is copied to a lane of its own, where its taps meet neighbouring samples."""
    length = min(_TILE, out.shape[1]) + len(taps) // step + 1
    lanes, offsets = np.empty(step * length, np.int64), np.empty(len(taps), np.int64)
    for j in range(len(taps)):
        offsets[j] = 2 * (j % step * length + j // step)
    for row in range(len(x)):
        source, target = x[row].view(np.int64), out[row].view(np.float32)  # moved whole, as integers
        for first in range(0, out.shape[1], _TILE):
            count = min(_TILE, out.shape[1] - first)
            for phase in range(min(step, len(taps))):
                at, to = start + first * step + phase, phase * length
                for i in range(count + (len(taps) - 1 - phase) // step):
                    lanes[np.uint64(to + i)] = source[np.uint64(at + i * step)]
            weighted_sum(target, 2 * first, 2 * count, lanes.view(np.float32), START, taps, offsets)


@kernel
def _interpolate(symbols: Samples, taps: Reals, step: int, first: int, out: Samples) -> None:
    depth = -(-len(taps) // step)
    padded, lane = np.zeros(symbols.shape[1] + 2 * (depth - 1), np.complex64), np.empty(_TILE, np.int64)
    branches, offsets = np.zeros((step, depth), np.float32), np.empty(depth, np.int64)
    for j in range(len(taps)):
        branches[j % step, j // step], offsets[j // step] = taps[j], 2 * (depth - 1 - j // step)
    for row in range(len(symbols)):
        for i in range(symbols.shape[1]):
            padded[np.uint64(depth - 1 + i)] = symbols[row, i]
        target, whole = out[row].view(np.int64), symbols.shape[1] + depth - 1
        for start in range(0, whole, _TILE):
            count = min(_TILE, whole - start)
            for phase in range(step):
                weighted_sum(
                    lane.view(np.float32),
                    START,
                    2 * count,
                    padded.view(np.float32),
                    2 * start,
                    branches[phase],
                    offsets,
                )
                at = first + start * step + phase
                for i in range(min(count, (len(target) - at + step - 1) // step)):
                    target[np.uint64(at + i * step)] = lane[i]


def shape(symbols: Samples, taps: Reals, step: int, margin: int) -> Samples:
    """(channels, n) symbols -> (channels, margin + n * step + margin) samples.

    Symbol k peaks at margin + k * step. The taps are odd in number and reach at most `margin`.
    """
    if margin < len(taps) // 2:
        raise ValueError("the pulse reaches outside the margin")
    out = np.zeros((len(symbols), symbols.shape[1] * step + 2 * margin), np.complex64)
    _interpolate(
        as_samples(symbols), np.ascontiguousarray(taps, np.float32), step, margin - len(taps) // 2, out
    )
    return out


def sample(samples: Samples, taps: Reals, step: int, first: int, count: int) -> Samples:
    """Correlate (channels, n) samples with the taps centred on first + k * step -> (channels, count)."""
    start = first - len(taps) // 2
    if start < 0 or start + (count - 1) * step + len(taps) > samples.shape[1]:
        raise ValueError("the filter reaches outside the samples")
    out = np.empty((len(samples), count), np.complex64)
    _decimate(as_samples(samples), start, np.ascontiguousarray(taps, np.float32), step, out)
    return out


def complex_taps(taps: Samples, count: int) -> tuple[Reals, Integers]:
    """Weights and offsets for `weighted_sum`, over `count` samples followed by the same times j."""
    return as_samples(taps).view(np.float32), (2 * np.arange(len(taps))[:, None] + [0, 2 * count]).ravel()


@kernel
def _correlate(x: Samples, taps: Samples, out: Samples) -> None:
    length = _TILE + len(taps)
    both, offsets = np.empty(2 * length, np.complex64), np.empty(2 * len(taps), np.int64)
    for j in range(len(offsets)):
        offsets[j] = 2 * (j // 2 + j % 2 * length)
    for first in range(0, len(out), _TILE):
        count = min(_TILE, len(out) - first)
        for i in range(count + len(taps) - 1):
            both[i] = value = x[np.uint64(first + i)]
            both[np.uint64(length + i)] = complex(-value.imag, value.real)
        weighted_sum(
            out.view(np.float32),
            2 * first,
            2 * count,
            both.view(np.float32),
            START,
            taps.view(np.float32),
            offsets,
        )


def correlate(samples: Samples, taps: Samples) -> Samples:
    """[n] samples and complex taps, not conjugated -> [n - taps + 1]."""
    out = np.empty(len(samples) - len(taps) + 1, np.complex64)
    _correlate(as_samples(samples), as_samples(taps), out)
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
