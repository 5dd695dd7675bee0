"""AM/AM and AM/PM: gain and phase against input level."""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Reals, Samples, power

_LEAST_IN_BIN = 12
_SATURATED_DB_PER_DB = 0.2


@dataclass(frozen=True)
class Transfer:
    input_db: Reals
    gain_db: Reals
    phase_deg: Reals

    @classmethod
    def of(cls, drive: Samples, output: Samples, step_db: float = 0.5, span_db: float = 20) -> "Transfer":
        """The least-squares gain in each bin of level, down from the peak. Noise does not bias it."""
        x, y = drive.astype(complex), output.astype(complex)
        levels = 10 * np.log10(power(x) + 1e-300)
        bins = (np.minimum(levels.max() - levels, span_db) / step_db).astype(int)
        cross = y * x.conj()
        count, energy, real, imaginary = (
            np.bincount(bins, weights)[: int(span_db / step_db)][::-1]
            for weights in (None, power(x), cross.real, cross.imag)
        )
        full = count >= _LEAST_IN_BIN
        gain = (real + 1j * imaginary)[full] / energy[full]
        return cls(
            10 * np.log10(energy[full] / count[full]),
            20 * np.log10(np.abs(gain) + 1e-30),
            np.degrees(np.unwrap(np.angle(gain))),
        )

    @property
    def small_signal_db(self) -> float:
        """The median gain from 10 dB under the top, down."""
        low = self.gain_db[self.input_db <= self.input_db[-1] - 10]
        return float(np.median(low) if len(low) else self.gain_db[0])

    def _first_under(self, values: Reals, limit: float) -> float | None:
        under = np.flatnonzero(values < limit)
        if not len(under) or under[0] == 0:
            return None
        return float(
            np.interp(limit, values[[under[0], under[0] - 1]], self.input_db[[under[0], under[0] - 1]])
        )

    def output_db(self, input_db: float) -> float:
        return input_db + float(np.interp(input_db, self.input_db, self.gain_db))

    def compressed_at(self, small_signal_db: float) -> float | None:
        """The input at which the gain has fallen by 1 dB."""
        return self._first_under(self.gain_db, small_signal_db - 1)

    def saturated_at(self) -> float | None:
        """The middle of the first 1 dB of input that adds less than 0.2 dB to the output."""
        later = np.interp(self.input_db + 1, self.input_db, self.gain_db, right=np.inf)
        start = self._first_under(np.minimum(1 + later - self.gain_db, 1), _SATURATED_DB_PER_DB)
        return None if start is None else start + 0.5

    def figures(self) -> dict[str, list[float]]:
        return {name: values.round(3).tolist() for name, values in vars(self).items()}
