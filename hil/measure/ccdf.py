"""How often a signal's power passes each level, from a histogram of fixed size."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, power

_SHIFT = 14  # a float32's top bits make bins of equal ratio, 0.008 dB wide at most
_BINS = 1 << (31 - _SHIFT)
_LEAST_ABOVE = 10  # samples, for a level to mean anything


class Ccdf:
    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, np.int64)

    def add(self, samples: Samples) -> None:
        np.add.at(self._counts, power(samples).view(np.int32).ravel() >> _SHIFT, 1)

    def curve(self, mean_db: float) -> tuple[Reals, Reals]:
        """Levels in dB over the mean, and the share of samples that reach each."""
        bins = np.flatnonzero(self._counts[1:]) + 1
        shares = np.cumsum(self._counts[bins][::-1])[::-1] / self._counts.sum()
        return 10 * np.log10((bins << _SHIFT).astype(np.int32).view(np.float32)) - mean_db, shares

    def shares(self, levels_db: Reals) -> Reals:
        """The share of samples that reach each level; NaN where none does."""
        levels, shares = self.curve(0.0)
        return np.append(shares, np.nan)[np.searchsorted(levels, levels_db)]

    def levels_db(self, mean_db: float) -> dict[str, float | None]:
        levels, shares = self.curve(mean_db)
        found: dict[str, float | None] = {}
        for name in ("1e-1", "1e-2", "1e-3", "1e-4"):
            reached = levels[shares >= float(name)]
            enough = len(reached) and float(name) * self._counts.sum() >= _LEAST_ABOVE
            found[name] = float(reached[-1]) if enough else None
        return found
