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
    """Errors frame by frame. The frames are of equal size, and each stands for `weight` of them."""

    frames: int = 0
    trials: int = 0
    errors: int = 0
    squares: int = 0
    weight: float = 0.0
    weighted_errors: float = 0.0
    moments: tuple[float, float, float] = (
        0.0,
        0.0,
        0.0,
    )  # sums of the squared weights times errors^0, ^1, ^2

    def add(self, errors: int, trials: int, weight: float) -> None:
        self.frames += 1
        self.trials += trials
        self.errors += errors
        self.squares += errors**2
        self.weight += weight
        self.weighted_errors += weight * errors
        (a, b, c), square = self.moments, weight**2
        self.moments = (a + square, b + square * errors, c + square * errors**2)

    @property
    def _errors_in_effect(self) -> float:
        """What an even sample of as many frames would be expected to show."""
        return min(self.weighted_errors * (self.frames / self.weight), self.trials)

    @property
    def rate(self) -> float | None:
        return self._errors_in_effect / self.trials if self.trials else None

    def bunching(self) -> float:
        """Variance between frames over that of independent errors; 1 unless the excess is significant."""
        if self.frames < 2 or not 0 < self.errors < self.trials:
            return 1.0
        mean = self.errors / self.frames
        chi_square = (self.squares - self.frames * mean**2) / (mean * (1 - self.errors / self.trials))
        return chi_square / (self.frames - 1) if chdtrc(self.frames - 1, chi_square) < 0.01 else 1.0

    def _widening(self, least_bunching: float) -> float:
        """The rate's variance over that of as many independent trials."""
        factor = max(self.bunching(), least_bunching)
        if self.weight == self.frames:
            return factor
        (a, b, c), mean, rate = self.moments, self.weighted_errors / self.weight, self.rate or 0.0
        scatter = (c - 2 * mean * b + mean**2 * a) / (mean * (1 - rate)) if 0 < rate < 1 else 0.0
        return max(factor * a, scatter) * self.frames / self.weight**2

    def interval(self, least_bunching: float = 1.0) -> tuple[float, float] | None:
        if not self.trials:
            return None
        factor = self._widening(least_bunching)
        return interval95(self._errors_in_effect / factor, self.trials / factor)


@kernel
def _differences(sent: Integers, decided: Integers, mask: int) -> tuple[int, int, int]:
    """Wrong messages, wrong bits, and the sum of the squares of each message's wrong bits."""
    wrong = flips = squares = 0
    for i in range(len(sent)):
        wrong += sent[i] != decided[i]
    for i in range(len(sent) if wrong else 0):
        bits = (sent[i] ^ decided[i]) & mask  # its ones are added up in pairs, then fours, and so on
        bits -= bits >> 1 & 0x55555555
        bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
        bits = (bits + (bits >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24 & 0xFF
        flips, squares = flips + bits, squares + bits * bits
    return wrong, flips, squares


class ErrorCounter:
    """Compares messages, whose binary digits are their bits."""

    def __init__(self, order: int) -> None:
        self._bits = (order - 1).bit_length()
        self._symbols, self._bit_tally = _Tally(), _Tally()
        self._flip_squares = 0

    def add(self, sent: Integers, decided: Integers, weight: float = 1.0) -> None:
        """Count one frame, which stands for `weight` of them in the rates."""
        if sent.shape != decided.shape:
            raise ValueError(f"{decided.shape} messages were decided, and {sent.shape} sent")
        wrong, flips, squares = _differences(
            np.ascontiguousarray(sent), np.ascontiguousarray(decided), (1 << self._bits) - 1
        )
        self._symbols.add(wrong, sent.size, weight)
        self._bit_tally.add(flips, sent.size * self._bits, weight)
        self._flip_squares += squares

    @property
    def symbol_errors(self) -> int:
        return self._symbols.errors

    def figures(self) -> dict[str, object]:
        symbols, bits = self._symbols, self._bit_tally
        # One wrong message flips several bits at once. With none seen, allow for all of them.
        together = self._flip_squares / bits.errors if bits.errors else self._bits
        return {
            "symbols": symbols.trials,
            "symbol_errors": symbols.errors,
            "ser": symbols.rate,
            "ser_ci95": symbols.interval(),
            "bits": bits.trials,
            "bit_errors": bits.errors,
            "ber": bits.rate,
            "ber_ci95": bits.interval(together),
        }
