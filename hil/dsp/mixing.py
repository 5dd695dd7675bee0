"""Tones, frequency shifts and DC."""

import cmath

import numpy as np

from hil.dsp.arrays import Samples, as_samples, kernel, subkernel
from hil.dsp.lanes import WIDTH, complex_total, load, pairs, product, spread, store

_RAMP = 64  # a long tone is this many steps of a fine ramp, times a coarse one
_PER_VECTOR = WIDTH // 2


@subkernel
def _ramp(turn_rad: float) -> tuple[Samples, complex]:
    """The fine ramp, and the coarse step."""
    fine, turn, step = np.empty(_RAMP, np.complex64), 1 + 0j, cmath.exp(1j * turn_rad)
    for i in range(_RAMP):
        fine[i], turn = turn, turn * step
    return fine, turn


@kernel
def _tone(turn_rad: float, phase_rad: float, out: Samples) -> None:
    (fine, step), coarse = _ramp(turn_rad), cmath.exp(1j * phase_rad)
    ramp, parts = fine.view(np.float32), out.view(np.float32)
    for start in range(0, len(out), _RAMP):
        turn = pairs(coarse.real, coarse.imag)
        for i in range(0, 2 * _RAMP, WIDTH):
            store(parts, 2 * start + i, product(load(ramp, i), turn))
        coarse *= step


def tone(turn_rad: float, count: int, phase_rad: float = 0.0) -> Samples:
    """[count] samples of exp(j (phase + turn * k))."""
    out = np.empty(-(-count // _RAMP) * _RAMP, np.complex64)
    _tone(float(turn_rad), float(phase_rad), out)
    return out[:count]


@kernel
def _means(samples: Samples, start: int, count: int) -> Samples:
    out, whole = np.empty(len(samples), np.complex64), count - count % (4 * _PER_VECTOR)
    for row in range(len(samples)):
        x, a, b = samples[row].view(np.float32), spread(0), spread(0)
        for at in range(2 * start, 2 * (start + whole), 4 * WIDTH):
            a = a + (load(x, at) + load(x, at + WIDTH))
            b = b + (load(x, at + 2 * WIDTH) + load(x, at + 3 * WIDTH))
        summed = np.complex128(complex_total(a + b))
        for i in range(start + whole, start + count):
            summed += samples[row, i]
        out[row] = summed * (1 / count)
    return out


@kernel
def _shift(samples: Samples, dc: Samples, start: int, turn_rad: float, out: Samples) -> Samples:
    (fine, step), means, count = _ramp(turn_rad), np.empty(len(samples), np.complex64), out.shape[1]
    ramp, whole = fine.view(np.float32), count - count % _RAMP
    for row in range(len(samples)):
        x, y, coarse = samples[row].view(np.float32), out[row].view(np.float32), 1 + 0j
        level, running = pairs(dc[row].real, dc[row].imag), spread(0)
        for first in range(0, whole, _RAMP):
            turn = pairs(coarse.real, coarse.imag)
            for i in range(0, 2 * _RAMP, WIDTH):
                value = product(load(x, 2 * (start + first) + i) - level, product(load(ramp, i), turn))
                store(y, 2 * first + i, value)
                running = running + value
            coarse *= step
        summed = np.complex128(complex_total(running))
        for i in range(whole, count):
            out[row, i] = (samples[row, start + i] - dc[row]) * fine[i - whole] * coarse
            summed += out[row, i]
        means[row] = summed * (1 / count)
    return means


def _check_inside(samples: Samples, start: int, count: int) -> None:
    if start < 0 or count < 1 or start + count > samples.shape[1]:
        raise ValueError("the stretch reaches outside the samples")


def means(samples: Samples, start: int, count: int) -> Samples:
    """[channels], of a stretch of (channels, n)."""
    _check_inside(samples, start, count)
    return _means(as_samples(samples), start, count)


def shifted(
    samples: Samples, dc: Samples, start: int, count: int, turn_rad: float
) -> tuple[Samples, Samples]:
    """A stretch of (channels, n), less each channel's `dc`, times a tone; and the means of that."""
    _check_inside(samples, start, count)
    out = np.empty((len(samples), count), np.complex64)
    return out, _shift(as_samples(samples), dc, start, turn_rad, out)


def centred(samples: Samples) -> Samples:
    """(channels, n) less each channel's mean."""
    return samples - means(samples, 0, samples.shape[1])[:, None]


def phasor(phase_rad: Samples) -> Samples:
    """exp(j phase) in single precision, several times faster than a complex exponential."""
    phase = phase_rad.astype(np.float32, copy=False)
    out = np.empty(phase.shape, np.complex64)
    out.real, out.imag = np.cos(phase), np.sin(phase)
    return out
