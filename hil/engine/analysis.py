"""Blocks of samples in, figures out."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from hil.bench import Bench
from hil.dsp.arrays import Samples, mean_power
from hil.dsp.mixing import count_at_rails
from hil.engine.waveform import Waveform
from hil.link.synchroniser import Found, Synchroniser
from hil.measure.envelope import Envelope
from hil.measure.error_rate import ErrorCounter
from hil.measure.report import Report, new_report
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Leakage, Periodogram, Spectrum, leakage
from hil.radios.base import Block, Stream
from hil.schemes.base import Decisions, Projection

_RECENT_FRAMES = 8
_FASTEST_SEARCH = 4e6


@dataclass(frozen=True)
class View:
    """The last few frames, for plots."""

    decisions: Decisions | None
    ideal: Samples  # [order, width]
    projections: tuple[Projection, ...]
    spectrum: Spectrum | None
    plan: BandPlan
    leakage: Leakage


class Analysis:
    """The statistics of one set of settings. Spectrum and power come from decoded payloads only."""

    def __init__(self, bench: Bench, stream: Stream, floor: Spectrum | None, frame_limit: int | None) -> None:
        # Its own copy of the scheme: nothing that the transmitter knows can reach the receiver.
        self._waveform = Waveform(bench)
        self._waveform.rehearse()
        self._bench, self._stream, self._floor, self._limit = bench, stream, floor, frame_limit
        self._form, self._scheme = self._waveform.form, self._waveform.scheme
        self._ideal = self._scheme.points(np.arange(self._form.layout.order))
        self._synchroniser = Synchroniser(self._form, stream.channels)
        self._errors = ErrorCounter(self._form.layout.order)
        self._envelope = Envelope()
        self._error_power = np.zeros(3)  # ideal, error before, error after
        self._offsets = np.zeros(2)  # carrier and clock, summed over frames
        self._spectrum = np.zeros((stream.channels, SPECTRUM_BINS))
        self._recent: deque[Spectrum] = deque(maxlen=_RECENT_FRAMES)
        self._decisions: Decisions | None = None
        self._unlocked: Samples | None = None
        self._clipped = self._overflows = self._underflows = self._quiet_samples = 0
        self.samples = self.frames = self.frames_lost = 0

    @property
    def complete(self) -> bool:
        return self._limit is not None and self.frames + self.frames_lost >= self._limit

    @property
    def locked(self) -> bool:
        """A frame was decoded within the last few frames' time."""
        return self.frames > 0 and self._quiet_samples < 3 * self._form.length

    @property
    def timed_out(self) -> bool:
        # Faster signals cannot be searched in real time, and would make the wait many times longer.
        rate = min(self._stream.sample_rate, _FASTEST_SEARCH)
        return self._quiet_samples > self._bench.link.timeout_s * rate + 10 * self._form.length

    def push(self, block: Block) -> None:
        count = block.samples.shape[1]
        self.samples += count
        self._quiet_samples += count
        self._overflows += block.overflows
        self._underflows += block.underflows
        if block.gap:
            self._synchroniser.gap(counts_as_loss=block.gap == "overflow")
        if not count or self.complete:
            return
        if self._stream.bits:
            self._clipped += count_at_rails(block.samples, self._stream.bits)
        for found in self._synchroniser.push(block.samples):
            self._score(found)
            if self.complete:
                break
        self._unlocked = None if self.locked else block.samples

    def _spectrum_of(self, samples: Samples) -> Spectrum | None:
        periodogram = Periodogram(SPECTRUM_BINS, self._stream.sample_rate)
        periodogram.add(samples)
        return periodogram.spectrum()

    def _score(self, found: Found) -> None:
        self._decisions = decisions = self._scheme.demodulate(found.frame)
        sent = self._form.payload(found.frame.number)
        self._errors.add(sent, decisions.messages)
        ideal = self._scheme.points(sent)
        self._error_power += [
            mean_power(x) for x in (ideal, decisions.before - ideal, decisions.after - ideal)
        ]
        self._offsets += (found.turn_rad, found.clock_error)
        self._envelope.add(found.raw_payload)
        if spectrum := self._spectrum_of(found.raw_payload):
            self._spectrum += spectrum.power
            self._recent.append(spectrum)
        self.frames += 1
        self.frames_lost += found.lost_before
        self._quiet_samples = 0

    def _plan(self) -> BandPlan:
        """Centred on the carrier as received, so that an offset is not taken for leakage."""
        turn_rad = self._offsets[0] / max(self.frames, 1)
        rate = self._stream.sample_rate
        return BandPlan(self._form.layout.bandwidth * rate, centre_hz=float(turn_rad * rate / (2 * np.pi)))

    def view(self) -> View:
        plan, decisions, spectrum, found = self._plan(), self._decisions, None, Leakage()
        if self._unlocked is not None:
            decisions, spectrum = None, self._spectrum_of(self._unlocked[:, -65536:])
        elif self._recent:
            spectrum = Spectrum(
                np.mean([one.power for one in self._recent], axis=0), self._stream.sample_rate
            )
            found = leakage(spectrum, plan)
        return View(decisions, self._ideal, self._scheme.projections, spectrum, plan, found)

    def report(self) -> Report:
        drive, _ = self._waveform.statistics
        report = new_report(
            source=self._stream.origin,
            bench=self._bench.tables(),
            samples=self.samples,
            frames=self.frames,
            frames_lost=self.frames_lost,
            **self._errors.figures(),
            papr_db=drive.papr_db,
            paspr_db=drive.paspr_db,
            sample_rate=self._stream.sample_rate,
            overflows=self._overflows,
            underflows=self._underflows,
        )
        found = Leakage()
        if self.frames:
            plan = self._plan()
            spectrum = Spectrum(self._spectrum / self.frames, self._stream.sample_rate)
            found = leakage(spectrum, plan, self._floor)
            before, after = 100 * np.sqrt(self._error_power[1:] / self._error_power[0])
            report.update(
                evm_percent=float(after),
                evm_before_percent=float(before),
                aclr_lower_dbc=found.lower_dbc,
                aclr_upper_dbc=found.upper_dbc,
                band_plan=plan.describe(),
                power_dbfs=self._envelope.power_dbfs,
                cfo_hz=plan.centre_hz,
                clock_ppm=float(-1e6 * self._offsets[1] / self.frames),
            )
        report["warnings"] = [*self._warnings(report), *found.warnings]
        return report

    def _warnings(self, report: Report) -> list[str]:
        warnings = []
        if self._synchroniser.foreign_frames and not self.frames:
            warnings.append("frames arrive but were made with other settings; use one bench at both ends")
        if self._clipped:
            warnings.append(
                f"the ADC clipped {self._clipped} times: no figure can be trusted; lower the gain"
            )
        own = self._waveform.statistics[1]
        sides = ((report["aclr_lower_dbc"], own.lower_dbc), (report["aclr_upper_dbc"], own.upper_dbc))
        if any(
            measured is not None and clean is not None and measured < clean + 6 for measured, clean in sides
        ):
            warnings.append(f"ACLR is within 6 dB of the drive signal's own, {own.upper_dbc:.1f} dBc")
        if self._overflows or self._underflows:
            warnings.append(
                f"{self._overflows} overflows and {self._underflows} underflows broke the stream; "
                "lower the sample rate or use radio.mode=cyclic"
            )
        distinct = self._form.cycle * self._form.layout.messages
        if report["symbols"] > distinct and report["ser"] * distinct < 10:
            warnings.append(
                f"the loop holds only {distinct} different messages, too few for an error rate "
                f"under {10 / distinct:.0e}; raise radio.cyclic_frames or use radio.mode=stream"
            )
        return warnings
