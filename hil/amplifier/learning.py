"""Two ways to learn a predistorter, given a way to send a loop through the amplifier and hear it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hil import progress
from hil.amplifier.fitting import fit_polynomial
from hil.amplifier.predistorter import Predistorter
from hil.dsp.arrays import Integers, Samples
from hil.dsp.converters import limited
from hil.errors import PoorCapture

_ILA_RIDGE, _ILC_RIDGE = 1e-5, 1e-6
_ILC_STEP = 0.5
_CLEARLY_WORSE_DB = 1.0


@dataclass
class Learner:
    """`observe` gives the [n] output for an [n] drive, aligned and scaled so that `plain` has a gain of 1."""

    signal: Samples  # of unit mean power
    plain: Samples  # the output with no predistortion
    observe: Callable[[Samples], Samples]
    distortion_db: Callable[[Samples], float]
    terms: Integers
    gain: float  # that the output should have
    peak_limit: float
    best: Predistorter | None = None  # None until one beats no predistortion
    history_db: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _fit(self, wanted: Samples, drive: Samples, ridge: float) -> Predistorter:
        return Predistorter(fit_polynomial(wanted, drive, self.terms, ridge), self.peak_limit)

    def _try(self, drive: Samples) -> Samples | None:
        """The output, or None if learning has to stop here."""
        number = len(self.history_db)
        try:
            output = self.observe(drive)
        except PoorCapture as poor:
            self.warnings.append(
                f"learning stopped at iteration {number}, keeping the best before it: {poor}"
            )
            return None
        self.history_db.append(self.distortion_db(output))
        if self.history_db[-1] > min(self.history_db) + _CLEARLY_WORSE_DB:
            self.warnings.append(f"iteration {number} was worse, so the best before it was kept")
            return None
        return output

    @property
    def _improved(self) -> bool:
        return self.history_db[-1] < min(self.history_db[:-1])

    def indirect(self, passes: int) -> None:
        """Fit the inverse from output to drive, put it in front, and repeat."""
        self.history_db, drive, output = [self.distortion_db(self.plain)], self.signal, self.plain
        for _ in progress.track(range(passes), "Learning"):
            candidate = self._fit(output / self.gain, drive, _ILA_RIDGE)
            drive = candidate.loop(self.signal[None])[0]
            if (heard := self._try(drive)) is None:
                break
            output, self.best = heard, candidate if self._improved else self.best

    def iterative(self, passes: int) -> None:
        """Correct the loop's own samples until the output is right, then fit from the signal to them."""
        self.history_db, drive, best = [self.distortion_db(self.plain)], self.signal * self.gain, None
        for _ in progress.track(range(passes), "Learning"):
            if (output := self._try(drive)) is None:
                break
            best = drive if self._improved else best
            drive = limited(
                drive + np.float32(_ILC_STEP) * (self.gain * self.signal - output), self.peak_limit
            )
        if best is not None:
            self.best = self._fit(self.signal, best, _ILC_RIDGE)
