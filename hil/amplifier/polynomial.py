"""The generalised memory polynomial: a sum of terms c x[i - m] |x[i - m - l]|^k."""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel

_TILE = 512


@kernel
def _evaluate(x: Samples, terms: Integers, coefficients: Samples, past: int, future: int) -> Samples:
    """Terms are sorted by (l, k), so each product x |x|^k is formed once and then only delayed."""
    out = np.empty(len(x) - past - future, np.complex64)
    work = np.zeros((7, _TILE + past + future), np.float32)
    xr, xi, size, br, bi, yr, yi = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    for start in range(0, len(out), _TILE):
        count = min(_TILE, len(out) - start)
        total = count + past + future
        source = x[start:]
        for i in range(total):
            magnitude = np.sqrt(source[i].real ** 2 + source[i].imag ** 2)
            limit = np.float32(1) / max(magnitude, np.float32(1))
            xr[i], xi[i], size[i] = source[i].real * limit, source[i].imag * limit, magnitude * limit
        yr[:], yi[:] = 0, 0
        lag, order = 1 << 30, 0
        for t in range(len(terms)):
            if terms[t, 1] != lag:
                lag, order = terms[t, 1], 0
                for i in range(total):
                    br[i], bi[i] = xr[i], xi[i]
            while order < terms[t, 2]:
                _scale(br[max(lag, 0) :], bi[max(lag, 0) :], size[max(-lag, 0) :], total - abs(lag))
                order += 1
            cr, ci = coefficients[t].real, coefficients[t].imag
            first = np.uint64(past - terms[t, 0])
            for i in range(count):
                j = first + np.uint64(i)
                yr[i] += cr * br[j] - ci * bi[j]
                yi[i] += cr * bi[j] + ci * br[j]
        for i in range(count):
            out[start + i] = complex(yr[i], yi[i])
    return out


@kernel
def _scale(re: Reals, im: Reals, factor: Reals, count: int) -> None:
    for i in range(count):
        re[i] *= factor[i]
        im[i] *= factor[i]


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

    def __call__(self, samples: Samples) -> Samples:
        """(channels, past + n + future) -> (channels, n)."""
        return np.stack(
            [_evaluate(as_samples(x), self.terms, self.coefficients, self.past, self.future) for x in samples]
        )
