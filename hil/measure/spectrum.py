"""Power spectra, and the adjacent-channel leakage read from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft

from hil.dsp.arrays import Reals, Samples, as_samples, kernel
from hil.units import db, si

SPECTRUM_BINS = 1024  # in a run


@dataclass(frozen=True)
class Spectrum:
    """Power per bin, (channels, bins), from the lowest frequency up. A row sums to its mean power."""

    power: Reals
    sample_rate: float

    @staticmethod
    def mean(spectra: Sequence["Spectrum"]) -> "Spectrum | None":
        return (
            Spectrum(np.mean([one.power for one in spectra], axis=0), spectra[0].sample_rate)
            if spectra
            else None
        )

    @property
    def frequencies_hz(self) -> Reals:
        bins = self.power.shape[1]
        return (np.arange(bins) - bins // 2) * (self.sample_rate / bins)

    @property
    def noise_dbfs(self) -> float:
        """The power of a flat floor at the median level, which a DC spike cannot move."""
        return db(float(np.median(self.power)) * self.power.shape[1])

    def rows(self) -> list["Spectrum"]:
        return [Spectrum(row[None], self.sample_rate) for row in self.power]

    def occupied_hz(self, share: float) -> float:
        """The width that holds this share of all the power, leaving as much below as above."""
        running = np.concatenate([[0], np.cumsum(self.power.sum(axis=0), dtype=float)])
        low, high = np.interp(
            np.array([1 - share, 1 + share]) / 2 * running[-1], running, np.arange(len(running))
        )
        return float((high - low) * self.sample_rate / self.power.shape[1])

    def band(self, low_hz: float, high_hz: float) -> Reals | None:
        """[channels] power of the bins centred in [low, high), or None if that was not all sampled."""
        bins = self.power.shape[1]
        low, high = (round(edge * bins / self.sample_rate, 6) for edge in (low_hz, high_hz))
        first, stop = (int(np.ceil(edge)) + bins // 2 for edge in (low, high))
        if low < -bins / 2 or high > bins / 2 or stop <= first:
            return None
        return self.power[:, first:stop].sum(axis=1)


@kernel
def _windowed(parts: Reals, window: Reals, count: int) -> Reals:
    """Blocks of zeros make them up to whole batches, which are transformed much faster than odd ones."""
    out = np.empty((len(parts), count if count < 8 else -(-count // 4) * 4, len(window)), np.float32)
    out[:, count:] = 0
    for channel in range(len(parts)):
        for block in range(count):
            for i in range(len(window)):
                out[channel, block, i] = parts[channel, np.uint64(block * len(window) + i)] * window[i]
    return out


@kernel
def _powers(spectra: Samples) -> Reals:
    """(channels, blocks, bins) -> (channels, bins), summed, from the lowest frequency up."""
    channels, count, bins = spectra.shape
    out, summed = np.empty((channels, bins), np.float32), np.empty(bins, np.float32)
    for channel in range(channels):
        summed[:] = 0
        for block in range(count):
            for k in range(bins):
                summed[k] += spectra[channel, block, k].real ** 2 + spectra[channel, block, k].imag ** 2
        for k in range(bins):
            out[channel, k + bins // 2 - (bins if k + bins // 2 >= bins else 0)] = summed[k]
    return out


class Periodogram:
    """Averages Hann-windowed blocks that do not overlap, counted from the first sample given."""

    def __init__(self, block: int, sample_rate: float) -> None:
        window = np.sin(np.pi * np.arange(block) / block) ** 2
        self._window = np.repeat(window / np.sqrt(block * np.sum(window**2)), 2).astype(
            np.float32
        )  # for I and Q
        self._sample_rate = sample_rate
        self._sum: Reals = np.zeros(1)
        self.blocks = 0

    def add(self, samples: Samples) -> Spectrum | None:
        """Add the whole blocks in (channels, n), leaving out any remainder. Returns their own spectrum."""
        count = 2 * samples.shape[1] // len(self._window)
        if not count:
            return None
        blocks = _windowed(as_samples(samples).view(np.float32), self._window, count).view(np.complex64)
        summed = _powers(scipy.fft.fft(blocks, overwrite_x=True))
        self._sum = self._sum + summed
        self.blocks += count
        return Spectrum(summed / count, self._sample_rate)

    def spectrum(self) -> Spectrum | None:
        if not self.blocks:
            return None
        return Spectrum(self._sum / self.blocks, self._sample_rate)


@dataclass(frozen=True)
class BandPlan:
    """A channel of equal carriers. Its neighbours are one carrier wide and touch its edges."""

    bandwidth_hz: float
    carriers: int = 1
    centre_hz: float = 0.0

    @property
    def edges_hz(self) -> list[float]:
        """From the lower neighbour's far edge, past each carrier, to the upper neighbour's."""
        width = self.bandwidth_hz / self.carriers
        return [self.centre_hz - self.bandwidth_hz / 2 + width * i for i in range(-1, self.carriers + 2)]

    def describe(self) -> dict[str, float | int]:
        width = self.bandwidth_hz / self.carriers
        return {
            "bandwidth_hz": self.bandwidth_hz,
            "carriers": self.carriers,
            "centre_hz": self.centre_hz,
            "adjacent_width_hz": width,
            "adjacent_offset_hz": (self.bandwidth_hz + width) / 2,
        }


def plan_in_words(plan: dict[str, float]) -> str:
    reference = "the channel" if plan["carriers"] == 1 else f"the strongest of {plan['carriers']} carriers"
    return (
        f"{si(plan['adjacent_width_hz'])} wide at ±{si(plan['adjacent_offset_hz'])}, "
        f"against {reference} in {si(plan['bandwidth_hz'])}"
    )


def misfit(spectrum: Spectrum, plan: BandPlan) -> str | None:
    """A warning, if the signal between its -10 dB points overruns the channel or leaves much of it empty."""
    levels = spectrum.power.sum(axis=0)
    smooth = scipy.ndimage.median_filter(levels, 5, mode="nearest")  # against a DC spike
    ranked = np.sort(smooth)
    typical = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
    low, high = spectrum.frequencies_hz[np.flatnonzero(smooth >= typical / 10)[[0, -1]]] - plan.centre_hz
    if max(-low, high) > 0.525 * plan.bandwidth_hz or high - low < 0.7 * plan.bandwidth_hz:
        low, high = (si(float(f"{edge:.3g}")) for edge in (low, high))
        return f"the signal lies from {low} to {high}, which does not fit --bandwidth {si(plan.bandwidth_hz)}"
    return None


@dataclass(frozen=True)
class Leakage:
    lower_dbc: float | None = None
    upper_dbc: float | None = None
    warnings: tuple[str, ...] = ()


def leakage(spectrum: Spectrum, plan: BandPlan, floor: Spectrum | None = None) -> Leakage:
    """ACLR on each side, of the power summed over channels, against the strongest carrier."""
    edges = plan.edges_hz
    carriers = [spectrum.band(low, high) for low, high in pairwise(edges[1:-1])]
    sampled = [float(band.sum()) for band in carriers if band is not None]
    if len(sampled) < plan.carriers or max(sampled) <= 0:
        return Leakage(warnings=("no ACLR: the channel is empty or outside the sampled band",))
    figures: list[float | None] = []
    warnings, noisy = [], []
    for side, span in (("lower", edges[:2]), ("upper", edges[-2:])):
        adjacent = spectrum.band(*span)
        if adjacent is None:
            figures.append(None)
            warnings.append(f"no {side} ACLR: that adjacent channel is outside the sampled band")
            continue
        figures.append(db(adjacent.sum() / max(sampled)))
        noise = floor.band(*span) if floor else None
        if noise is not None and db(adjacent.sum()) - db(noise.sum()) < 6:
            noisy.append(side)
    if noisy:
        warnings.append(
            f"{' and '.join(noisy)} ACLR is within 6 dB of the noise floor: the true leakage is less"
        )
    return Leakage(figures[0], figures[1], tuple(warnings))
