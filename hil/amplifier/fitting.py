"""Least-squares fit of a generalised memory polynomial to an amplifier's input and output."""

from dataclasses import dataclass

import numpy as np

from hil.amplifier.model import amplify
from hil.amplifier.polynomial import MemoryPolynomial, reach
from hil.dsp.arrays import Integers, Samples, as_samples, mean_power
from hil.errors import BadInput
from hil.units import db

GMP_TERMS = np.array(
    [(m, 0, k) for k in range(7) for m in range(-4, 20)]
    + [(m, lag, k) for lag in (-2, -1, 1, 2) for k in range(1, 5) for m in range(-1, 5)]
)
EDGE = 32  # samples at each end of a record whose neighbours are unknown
LEAST_SAMPLES = 2000
_ROWS = 8192  # regressor rows in memory at once
_RIDGE = 1e-3


@dataclass(frozen=True)
class Fit:
    """The output is gain * input_limit * model(input / input_limit)."""

    model: MemoryPolynomial
    input_limit: float
    gain: complex

    def predict(self, drive: Samples) -> Samples:
        """[n] -> [n], in the units of the data."""
        scaled = as_samples(drive / self.input_limit)[None]
        return amplify(self.model, scaled)[0] * (self.gain * self.input_limit)


def nmse_db(predicted: Samples, measured: Samples) -> float:
    inner = slice(EDGE, -EDGE)
    return db(mean_power(predicted[inner] - measured[inner]) / mean_power(measured[inner]))


def regressors(x: Samples, terms: Integers, start: int, stop: int) -> Samples:
    """[terms, stop - start]: each term at samples start..stop, which must be clear of the ends."""
    past, future = reach(terms)
    piece = x[start - past : stop + future]
    powers = np.abs(piece) ** np.arange(terms[:, 2].max() + 1)[:, None]
    count = stop - start
    return np.array([piece[past - m :][:count] * powers[k, past - m - lag :][:count] for m, lag, k in terms])


def fit_polynomial(drive: Samples, output: Samples, terms: Integers = GMP_TERMS) -> Fit:
    """Fit aligned [n] records.

    The ridge pulls towards a plain gain rather than towards zero. A drive says nothing about
    frequencies it does not hold, and there the model should pass a signal on, not invent a response.
    """
    x, y = drive.astype(np.complex128), output.astype(np.complex128)
    if not (x.any() and y.any()):
        raise BadInput("the input or the output is all zeros; record them again with the drive on")
    match = abs(np.vdot(x, y)) / (np.linalg.norm(x) * np.linalg.norm(y))
    if match < 0.7:
        raise BadInput(
            f"input and output correlate by only {match:.2f}; give the same signal before and after "
            "the amplifier, aligned in time"
        )
    limit, gain = float(np.abs(x).max()), complex(np.vdot(x, y) / np.vdot(x, x))
    x, distortion = x / limit, (y / gain - x) / limit
    normal = np.zeros((len(terms), len(terms)), np.complex128)
    target = np.zeros(len(terms), np.complex128)
    for start in range(EDGE, len(x) - EDGE, _ROWS):
        stop = min(start + _ROWS, len(x) - EDGE)
        rows = regressors(x, terms, start, stop)
        normal += rows.conj() @ rows.T
        target += rows.conj() @ distortion[start:stop]
    coefficients = np.linalg.solve(normal + _RIDGE * np.diag(normal.diagonal()), target)
    coefficients[~terms.any(axis=1)] += 1
    return Fit(MemoryPolynomial(terms, coefficients), limit, gain)
