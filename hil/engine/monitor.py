"""Spectrum and leakage from a radio on the amplifier's coupler, which decodes nothing."""

from collections import deque

import numpy as np

from hil.dsp.converters import count_at_rails
from hil.engine.meter import KEPT_SPECTRA
from hil.engine.source import Tap
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Periodogram, Spectrum
from hil.radios.base import Block


class Monitor:
    def __init__(self, tap: Tap, bandwidth_hz: float) -> None:
        self.tap, self._bandwidth_hz = tap, bandwidth_hz
        self._total = Periodogram(SPECTRUM_BINS, tap.stream.sample_rate)
        self.spectra: deque[Spectrum] = deque(maxlen=KEPT_SPECTRA)  # one for each block
        self._spare = np.zeros((tap.stream.channels, 0), np.complex64)
        self.samples = self.clipped = self.overflows = 0

    def push(self, block: Block) -> None:
        self.samples += block.samples.shape[1]
        self.overflows += block.overflows
        self.clipped += count_at_rails(block.samples, self.tap.stream.bits) if self.tap.stream.bits else 0
        # A block that straddled a gap would show the jump as leakage.
        samples = block.samples if block.gap else np.concatenate([self._spare, block.samples], axis=1)
        self._spare = samples[:, samples.shape[1] // SPECTRUM_BINS * SPECTRUM_BINS :]
        if spectrum := self._total.add(samples):
            self.spectra.append(spectrum)

    def spectrum(self, recent: bool) -> Spectrum | None:
        return Spectrum.mean(list(self.spectra)[-4:]) if recent else self._total.spectrum()

    def hears_signal(self, spectrum: Spectrum) -> bool:
        """Half a channel stands 10 dB clear of the floor, as no DC spike does."""
        levels = np.sort(spectrum.power.sum(axis=0))
        inside = levels[-round(self._bandwidth_hz / spectrum.sample_rate * SPECTRUM_BINS / 2)]
        return bool(inside > 10 * (np.median(self.tap.floor.power) if self.tap.floor else levels[0]))

    def plan(self, spectrum: Spectrum) -> BandPlan:
        """Centred where the channel holds most power, since the monitor has an oscillator of its own."""
        width = round(self._bandwidth_hz / spectrum.sample_rate * SPECTRUM_BINS)
        running = np.concatenate([[0], np.cumsum(spectrum.power.sum(axis=0))])
        first = int(np.argmax(running[width:] - running[:-width]))
        centre_hz = spectrum.frequencies_hz[first : first + width].mean()
        return BandPlan(self._bandwidth_hz, centre_hz=float(centre_hz))
