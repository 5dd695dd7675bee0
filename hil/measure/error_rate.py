"""Symbol and bit error rates, with intervals that allow for errors coming in bunches."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, chdtrc

from hil.dsp.arrays import Integers, kernel


def interval95(errors: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's exact two-sided interval."""
    low = betaincinv(errors, trials - errors + 1, 0.025) if errors > 0 else 0.0
    high = betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1.0
    return float(low), float(high)


@dataclass
class _Tally:
    """Errors frame by frame; the frames are of equal size."""

    frames: int = 0
    trials: int = 0
    errors: int = 0
    squares: int = 0

    def add(self, errors: int, trials: int) -> None:
        self.frames += 1
        self.trials += trials
        self.errors += errors
        self.squares += errors**2

    def bunching(self) -> float:
        """Variance between frames over that of independent errors; 1 unless the excess is significant."""
        if self.frames < 2 or not 0 < self.errors < self.trials:
            return 1.0
        mean = self.errors / self.frames
        chi_square = (self.squares - self.frames * mean**2) / (mean * (1 - self.errors / self.trials))
        return chi_square / (self.frames - 1) if chdtrc(self.frames - 1, chi_square) < 0.01 else 1.0

    def interval(self, least_bunching: float = 1.0) -> tuple[float, float] | None:
        factor = max(self.bunching(), least_bunching)
        return interval95(self.errors / factor, self.trials / factor) if self.trials else None


@kernel
def _differences(sent: Integers, decided: Integers) -> tuple[int, int, int]:
    """Wrong messages, wrong bits, and the sum of the squares of each message's wrong bits."""
    wrong = flips = squares = 0
    for i in range(len(sent)):
        wrong += sent[i] != decided[i]
    for i in range(len(sent) if wrong else 0):
        difference, bits = np.uint64(sent[i] ^ decided[i]), 0
        while difference:
            difference, bits = difference & (difference - np.uint64(1)), bits + 1
        flips, squares = flips + bits, squares + bits * bits
    return wrong, flips, squares


class ErrorCounter:
    """Compares messages, whose binary digits are their bits."""

    def __init__(self, order: int) -> None:
        self._bits = (order - 1).bit_length()
        self._symbols, self._bit_tally = _Tally(), _Tally()
        self._weight_squares = 0

    def add(self, sent: Integers, decided: Integers) -> None:
        """Count one frame."""
        if sent.shape != decided.shape:
            raise ValueError(f"{decided.shape} messages were decided, and {sent.shape} sent")
        wrong, flips, squares = _differences(np.ascontiguousarray(sent), np.ascontiguousarray(decided))
        self._symbols.add(wrong, sent.size)
        self._bit_tally.add(flips, sent.size * self._bits)
        self._weight_squares += squares

    @property
    def symbol_errors(self) -> int:
        return self._symbols.errors

    def figures(self) -> dict[str, object]:
        symbols, bits = self._symbols, self._bit_tally
        # One wrong message flips several bits at once. With none seen, allow for all of them.
        together = self._weight_squares / bits.errors if bits.errors else self._bits
        return {
            "symbols": symbols.trials,
            "symbol_errors": symbols.errors,
            "ser": symbols.errors / symbols.trials if symbols.trials else None,
            "ser_ci95": symbols.interval(),
            "bits": bits.trials,
            "bit_errors": bits.errors,
            "ber": bits.errors / bits.trials if bits.trials else None,
            "ber_ci95": bits.interval(together),
        }
