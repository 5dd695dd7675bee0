"""What the engine publishes for a display."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hil.bench import Bench
from hil.dsp.arrays import Samples
from hil.measure.report import Report
from hil.measure.spectrum import BandPlan, Leakage, Spectrum
from hil.schemes.base import Decisions
from hil.schemes.projection import Projection


@dataclass(frozen=True)
class View:
    """The last few frames, for plots."""

    decisions: Decisions | None
    rival: Decisions | None  # the second receiver's, of the same frame
    ideal: Samples  # [order, width]
    projections: tuple[Projection, ...]
    spectra: tuple[Spectrum, ...]  # one for each frame, oldest first
    drive: Spectrum | None  # before any predistortion; moved and scaled to lie on the received channel
    drive_name: str
    plan: BandPlan
    leakage: Leakage
    # The newest payload as sent, if that can be made again, and as received: (channels, n) each.
    payloads: Callable[[], tuple[Samples | None, Samples]] | None


@dataclass(frozen=True)
class Snapshot:
    """Nothing in it changes after it is published."""

    epoch: int  # rises whenever a change starts the statistics again
    lap: int  # they also start again each time that a recording loops
    seconds: float  # of samples since then
    bench: Bench
    report: Report
    view: View
    locked: bool
    transmitting: bool
    elapsed_s: float  # by the clock on the wall
    load: float | None  # the share of the time that the loop is busy

    @property
    def rate_achieved(self) -> float:
        return float(self.report["samples"] / max(self.elapsed_s, 1e-3))


def laid_over(
    drive: Spectrum | None, sent_rate: float, received: Spectrum | None, plan: BandPlan
) -> Spectrum | None:
    """The drive's spectrum, given in cycles a sample, on the received one's bins, carrier and power."""
    heard = received.band(*plan.edges_hz[1:3]) if received else None
    if drive is None or received is None or heard is None:
        return None
    offsets_hz = received.frequencies_hz - plan.centre_hz
    levels = np.interp(offsets_hz / sent_rate, drive.frequencies_hz, drive.power.mean(axis=0), np.nan, np.nan)
    inside = np.abs(offsets_hz) < plan.bandwidth_hz / 2
    return Spectrum(levels[None] * (heard.mean() / np.nansum(levels[inside])), received.sample_rate)
