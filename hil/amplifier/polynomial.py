"""The generalised memory polynomial: a sum of terms c x[i - m] |x[i - m - l]|^k."""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, subkernel
from hil.dsp.lanes import WIDTH, load, spread, store

_TILE = 128  # outputs for which all the products stay in the first-level cache


@subkernel
def _form_products(x: Samples, products: Integers, planes: Reals) -> None:
    """Each x[i] |x[i - l]|^k of the sorted [products, (l, k)], as a row of I and a row of Q."""
    count, size = len(x), planes[len(planes) - 1]
    re, im = planes[len(planes) - 3], planes[len(planes) - 2]
    for i in range(count):
        magnitude = np.sqrt(x[i].real ** 2 + x[i].imag ** 2)
        limit = np.float32(1) / max(magnitude, np.float32(1))
        re[i], im[i], size[i] = x[i].real * limit, x[i].imag * limit, magnitude * limit
    length = planes.shape[1]
    for p in range(len(products)):
        lag, follows = products[p, 0], p > 0 and products[p - 1, 0] == products[p, 0]
        source = (2 * p - 2 if follows else len(planes) - 3) * length
        for i in range(max(lag, 0), count + min(lag, 0), WIDTH):
            factor, a, b = load(size, i - lag), load(planes, source + i), load(planes, source + length + i)
            for _ in range(products[p, 1] - (products[p - 1, 1] if follows else 0)):
                a, b = a * factor, b * factor
            store(planes, 2 * p * length + i, a)
            store(planes, (2 * p + 1) * length + i, b)


@kernel
def _evaluate(
    x: Samples, products: Integers, places: Integers, weights: Samples, past: int, out: Samples
) -> None:
    """`places` has each term's product and delay."""
    extra = len(x) - len(out)
    length = (_TILE + extra) // WIDTH * WIDTH + 2 * WIDTH
    planes, y = np.zeros((2 * len(products) + 3, length), np.float32), np.empty((2, _TILE), np.float32)
    for start in range(0, len(out), _TILE):
        count = min(_TILE, len(out) - start)
        _form_products(x[start : start + count + extra], products, planes)
        for i in range(0, count, 2 * WIDTH):
            a = b = c = d = e = f = g = h = spread(0)
            for t in range(len(weights)):
                re, im = spread(weights[t].real), spread(weights[t].imag)
                at = 2 * places[t, 0] * length + past - places[t, 1] + i
                p, q = load(planes, at), load(planes, at + length)
                a, b, c, d = a + re * p, b + im * q, c + re * q, d + im * p
                p, q = load(planes, at + WIDTH), load(planes, at + length + WIDTH)
                e, f, g, h = e + re * p, f + im * q, g + re * q, h + im * p
            store(y, i, a - b)
            store(y, i + WIDTH, e - f)
            store(y, _TILE + i, c + d)
            store(y, _TILE + i + WIDTH, g + h)
        for i in range(count):
            out[np.uint64(start + i)] = complex(y[0, i], y[1, i])


def reach(terms: Integers) -> tuple[int, int]:
    """How many samples the [terms, (m, l, k)] look back and ahead."""
    delays = np.concatenate([terms[:, 0], terms[:, 0] + terms[:, 1], [0]])
    return int(delays.max()), int(-delays.min())


class MemoryPolynomial:
    """Limits its input to amplitude 1, beyond which the polynomial was never fitted."""

    def __init__(self, terms: Integers, coefficients: Samples) -> None:
        order = np.lexsort((terms[:, 0], terms[:, 2], terms[:, 1]))
        self.terms = np.ascontiguousarray(terms[order], np.int64)
        self.coefficients = as_samples(coefficients[order])
        self.past, self.future = reach(terms)
        self._products, which = np.unique(self.terms[:, 1:], axis=0, return_inverse=True)
        self._places = np.stack([which.ravel(), self.terms[:, 0]], axis=1)

    def __call__(self, samples: Samples) -> Samples:
        """(channels, past + n + future) -> (channels, n)."""
        out = np.empty((len(samples), samples.shape[1] - self.past - self.future), np.complex64)
        for x, y in zip(samples, out, strict=True):
            _evaluate(as_samples(x), self._products, self._places, self.coefficients, self.past, y)
        return out
