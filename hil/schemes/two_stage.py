"""APTBM's two-stage reconstruction: undo the amplifier, then restore the block's two constraints."""

import cmath
import math

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, kernel
from hil.schemes.learning import Curve

ENERGY = 2.0  # of a block
_TINY = 1e-12
_PLACES = np.arange(128)  # at which the curve is tabulated
_CELLS = 1024


@kernel
def _inverse_curve(gain: Samples, step: float) -> Reals:
    """From gains at amplitudes `step` apart -> (3, n): the output, the doubt in an input, and the phase."""
    count, curve = len(gain), np.zeros((3, len(gain)), np.float32)
    curve[2, 0] = cmath.phase(gain[0])
    for k in range(1, count):
        curve[0, k] = max(curve[0, k - 1], k * step * abs(gain[k]))
        curve[2, k] = curve[2, k - 1] + cmath.phase(gain[k] * gain[k - 1].conjugate())
    for k in range(count):
        low, high = max(k - 1, 0), min(k + 1, count - 1)
        slope = (curve[0, high] - curve[0, low]) / (high - low) / (curve[0, count - 1] / (count - 1) + _TINY)
        curve[1, k] = max(slope, 0.05) ** -2
    return curve


@kernel
def _coarse(symbols: Samples, curve: Reals, step: np.float32) -> Samples:
    """The loops are kept apart so that those without look-ups vectorise."""
    output, last, count = curve[0], curve.shape[1] - 1, len(symbols)
    # For each cell of the output's range, a point of the curve at or under it.
    starts, per_cell, k = np.empty(_CELLS + 1, np.uint32), np.float32(_CELLS / (output[last] + _TINY)), 0
    for cell in range(_CELLS + 1):
        while k < last - 1 and output[k + 1] * per_cell <= cell:
            k += 1
        starts[cell] = k
    rises, turns = np.empty(last, np.float32), np.empty(last + 1, np.complex64)
    for k in range(last + 1):
        rises[min(k, last - 1)] = 1 / (output[min(k + 1, last)] - output[min(k, last - 1)] + _TINY)
        turns[k] = complex(math.cos(curve[2, k]), -math.sin(curve[2, k]))
    sizes, places, doubts = (
        np.empty(count, np.float32),
        np.empty(count, np.float32),
        np.empty(count, np.float32),
    )
    for n in range(count):
        sizes[n] = np.sqrt(symbols[n].real ** 2 + symbols[n].imag ** 2)
    for n in range(count):
        at = starts[min(np.uint32(min(sizes[n] * per_cell, np.float32(_CELLS))), np.uint32(_CELLS))]
        while at < last - 1 and output[at + np.uint32(1)] <= sizes[n]:
            at += np.uint32(1)
        part = min((sizes[n] - output[at]) * rises[at], np.float32(1))
        places[n] = np.float32(at) + part
        doubts[n] = curve[1, at] + part * (curve[1, at + np.uint32(1)] - curve[1, at])
    energy = np.float32(ENERGY) / (step * step)
    for n in range(count // 2):
        a, b, u, v = places[2 * n], places[2 * n + 1], doubts[2 * n], doubts[2 * n + 1]
        share = (energy - a * a - b * b) / (np.float32(2) * (u * a * a + v * b * b) + np.float32(1e-8))
        places[2 * n] = min(max(a + a * share * u, np.float32(0)), np.sqrt(energy))
        places[2 * n + 1] = min(max(b + b * share * v, np.float32(0)), np.sqrt(energy))
    out = np.empty_like(symbols)
    for n in range(count):
        at = min(np.uint32(places[n]), np.uint32(last - 1))
        out[n], doubts[n] = (
            turns[at],
            (places[n] - np.float32(at)) * (curve[2, at + np.uint32(1)] - curve[2, at]),
        )
    for n in range(count):  # `doubts` now holds the small angle from the point of the curve below
        scale, half = places[n] * step / (sizes[n] + np.float32(1e-30)), doubts[n] * np.float32(0.5)
        scale /= np.float32(1) + half * half
        out[n] *= symbols[n] * complex(scale * (np.float32(1) - half * half), -scale * doubts[n])
    return out


def coarse(blocks: Samples, curve: Curve, peak: float) -> Samples:
    """Invert the learned curve; the more compressed symbol absorbs the error in the block's energy."""
    step = 1.1 * peak / (len(_PLACES) - 1)
    inverse = _inverse_curve(curve.gain(_PLACES * step), step)
    return _coarse(as_samples(blocks).reshape(-1), inverse, np.float32(step)).reshape(blocks.shape)


@kernel
def _project(blocks: Samples, choices: Samples, one: float) -> Samples:
    """`choices` is the first half of the initial phases, and `one` sets the precision."""
    count = len(blocks) // 2
    re, im, best, chosen = (
        np.full(count, one),
        np.full(count, one),
        np.full(count, one),
        np.zeros(count, np.int32),
    )
    for n in range(count):
        both = blocks[2 * n] * blocks[2 * n + 1]
        re[n], im[n], best[n] = both.real, both.imag, both.real
    for choice in range(1, len(choices)):
        twice = choices[choice] * choices[choice]
        for n in range(count):
            match = re[n] * twice.real + im[n] * twice.imag
            best[n], chosen[n] = (match, np.int32(choice)) if match > best[n] else (best[n], chosen[n])
    initial = np.empty(count, blocks.dtype)
    for n in range(count):
        initial[n] = choices[np.uint32(chosen[n])]
    out, tiny = np.empty_like(blocks), one * np.float32(1e-30)
    for n in range(len(initial)):
        u, v = blocks[2 * n].conjugate() * initial[n], blocks[2 * n + 1] * initial[n].conjugate()
        # The split is half the angle of w. Of two ways to write it, take the one that does not cancel.
        w = u * u + v * v
        far = np.sqrt(w.real * w.real + w.imag * w.imag) + abs(w.real) + np.float32(1e-15)
        x, y = (far, w.imag) if w.real >= 0 else (w.imag, far)
        norm = one / np.sqrt(x * x + y * y)
        x, y = x * norm, y * norm
        # These keep their signs, which settle whether the initial phase is this one or its opposite.
        a, b = u.real * x + u.imag * y, v.real * x + v.imag * y
        a = a if a * a + b * b > tiny else one
        k = np.sqrt((one + one) / (a * a + b * b))
        out[2 * n] = initial[n] * complex(k * a * x, -k * a * y)
        out[2 * n + 1] = initial[n] * complex(k * b * x, k * b * y)
    return out


def project(blocks: Samples, phases: int) -> Samples:
    """The nearest blocks that meet both constraints, in closed form and at the input's precision."""
    choices = np.exp(2j * np.pi / phases * np.arange(phases // 2)).astype(blocks.dtype)
    return _project(np.ravel(blocks), choices, blocks.real.dtype.type(1)).reshape(blocks.shape)
