"""The channel on each carrier, from the pilots."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, kernel, subkernel

_WORTH_A_TERM = 3.0  # noise powers that a term of the channel's polynomial must explain


@kernel
def estimate_channel(heard: Samples, sent: Samples, basis: Reals) -> tuple[Samples, float]:
    """The channel, as a sum of as many rows of the basis as the pilots justify; and the noise power."""
    symbols, used = heard.shape
    re, im, own = np.zeros(used, np.float32), np.zeros(used, np.float32), np.zeros(used, np.float32)
    for s in range(symbols):
        for k in range(used):
            match = heard[s, k] * sent[s, k].conjugate()
            re[k], im[k], own[k] = re[k] + match.real, im[k] + match.imag, own[k] + _squared(sent[s, k])
    energy = noise = left = np.float32(0)
    for k in range(used):
        re[k], im[k], energy = re[k] / own[k], im[k] / own[k], energy + own[k]
    for s in range(symbols):
        for k in range(used):
            noise += _squared(heard[s, k] - complex(re[k], im[k]) * sent[s, k])
    weights, terms, merit, best = np.empty((len(basis), 2), np.float32), 0, 0.0, 0.0
    for term in range(len(basis)):
        x = y = np.float32(0)
        for k in range(used):
            x, y = x + re[k] * basis[term, k], y + im[k] * basis[term, k]
        weights[term, 0], weights[term, 1] = x, y
        merit += (x * x + y * y) * energy - _WORTH_A_TERM * noise / (symbols - 1)
        if term == 0 or merit > best:
            terms, best = term + 1, merit
    re[:], im[:] = 0, 0
    for term in range(terms):
        for k in range(used):
            re[k] += weights[term, 0] * basis[term, k]
            im[k] += weights[term, 1] * basis[term, k]
    channel = np.empty(used, np.complex64)
    for k in range(used):
        channel[k] = complex(re[k], im[k]) if re[k] ** 2 + im[k] ** 2 > 1e-24 else 1e-12
    for s in range(symbols):
        for k in range(used):
            left += _squared(heard[s, k] - channel[k] * sent[s, k])
    return channel, max(float(left) / heard.size, 1e-30)


@subkernel
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
