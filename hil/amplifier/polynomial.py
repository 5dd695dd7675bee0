"""The generalised memory polynomial: a sum of terms c x[i - m] |x[i - m - l]|^k."""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel

_TILE = 512
_RUN = 3  # delays of one product that are added in one pass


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
        for t in range(0, len(terms), _RUN):
            if terms[t, 1] != lag:
                lag, order = terms[t, 1], 0
                for i in range(total):
                    br[i], bi[i] = xr[i], xi[i]
            while order < terms[t, 2]:
                _scale(br[max(lag, 0) :], bi[max(lag, 0) :], size[max(-lag, 0) :], total - abs(lag))
                order += 1
            a, b, c = coefficients[t], coefficients[t + 1], coefficients[t + 2]
            at, bt, ct = past - terms[t, 0], past - terms[t + 1, 0], past - terms[t + 2, 0]
            for i in range(count):
                j, k, m = np.uint64(at + i), np.uint64(bt + i), np.uint64(ct + i)
                re = yr[i] + a.real * br[j] + b.real * br[k] + c.real * br[m]
                im = yi[i] + a.real * bi[j] + b.real * bi[k] + c.real * bi[m]
                yr[i] = re - a.imag * bi[j] - b.imag * bi[k] - c.imag * bi[m]
                yi[i] = im + a.imag * br[j] + b.imag * br[k] + c.imag * br[m]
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
        # Each product's delays are made up to whole runs, with terms of no weight.
        _, firsts, counts = np.unique(self.terms[:, 1:], axis=0, return_index=True, return_counts=True)
        places = np.repeat(firsts, -counts % _RUN)
        self._runs = np.insert(self.terms, places, self.terms[places], axis=0)
        self._weights = np.insert(self.coefficients, places, 0)

    def __call__(self, samples: Samples) -> Samples:
        """(channels, past + n + future) -> (channels, n)."""
        return np.stack(
            [_evaluate(as_samples(x), self._runs, self._weights, self.past, self.future) for x in samples]
        )
