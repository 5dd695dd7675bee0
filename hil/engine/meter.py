"""Spectrum, power and offsets of the payloads as they arrived, whatever a receiver makes of them."""

from collections import deque

import numpy as np

from hil.dsp.arrays import as_samples, mean_power
from hil.link.synchroniser import Found
from hil.measure.report import Report
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Periodogram, Spectrum
from hil.units import db

KEPT_SPECTRA = 64  # enough that a window drawing 25 times a second sees them all
_RECENT_FRAMES = 8


class Meter:
    def __init__(self, bandwidth_hz: float, sent_rate: float, sample_rate: float) -> None:
        self._bandwidth_hz, self._sent_rate = bandwidth_hz, sent_rate
        self._total = Periodogram(SPECTRUM_BINS, sample_rate)
        self.spectra: deque[Spectrum] = deque(maxlen=KEPT_SPECTRA)  # one for each frame
        self._power = self._turn_rad = self._clock_error = 0.0  # summed over frames
        self._frames = 0

    def add(self, found: Found) -> None:
        self._frames += 1
        self._turn_rad += found.turn_rad
        self._clock_error += found.clock_error
        self._power += mean_power(payload := as_samples(found.raw_payload))
        if spectrum := self._total.add(payload):
            self.spectra.append(spectrum)

    def spectrum(self, recent: bool) -> Spectrum | None:
        return Spectrum.mean(list(self.spectra)[-_RECENT_FRAMES:]) if recent else self._total.spectrum()

    @property
    def _cfo_hz(self) -> float:
        return float(self._turn_rad / max(self._frames, 1) * self._sent_rate / (2 * np.pi))

    def plan(self, spectrum: Spectrum | None = None) -> BandPlan:
        """Centred on the carrier as received, so that an offset is not taken for leakage."""
        return BandPlan(self._bandwidth_hz, centre_hz=self._cfo_hz)

    def figures(self) -> Report:
        if not self._frames:
            return {}
        clock_ppm = float(-1e6 * self._clock_error / self._frames)
        return {"power_dbfs": db(self._power / self._frames), "cfo_hz": self._cfo_hz, "clock_ppm": clock_ppm}
