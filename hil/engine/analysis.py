"""Blocks of samples in, figures out."""

import time
from collections.abc import Callable
from functools import partial

from hil.bench import Bench
from hil.dsp.arrays import Integers, Samples
from hil.dsp.converters import count_at_rails
from hil.engine.meter import Meter
from hil.engine.monitor import Monitor
from hil.engine.reception import Reception
from hil.engine.sampling import Lottery
from hil.engine.score import Score
from hil.engine.snapshot import View, laid_over
from hil.engine.source import Taps
from hil.engine.waveform import Waveform
from hil.link.synchroniser import Found
from hil.measure.report import Report, new_report
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Leakage, Periodogram, Spectrum, leakage
from hil.radios.base import Block
from hil.schemes.base import Decisions, Feedback, Scheme
from hil.units import db

_FASTEST_SEARCH = 4e6
_MOST_LIMITED = 5e-4
_LEAST_FRAMES = 8  # for a spectrum, and to see whether errors come in bunches
Observer = Callable[[Found, Integers, Decisions], None]  # is given the messages that were sent


class Analysis:
    """The statistics of one set of settings."""

    def __init__(
        self,
        bench: Bench,
        sent: Waveform,
        taps: Taps,
        frame_limit: int | None,
        error_limit: int | None = None,
        observe: Observer | None = None,
    ) -> None:
        # Its own copy of the scheme: nothing that the transmitter knows can reach the receiver.
        own = Waveform(bench, sent.scheme.tables, sent.predistorter)
        own.rehearse()
        self._sent = sent  # only for the drive's own statistics
        self._bench, self._taps, self._limit = bench, taps, frame_limit
        self._error_limit, self._observe = error_limit, observe
        self._form, self._scheme = form, scheme = own.form, own.scheme
        self._reception = Reception(form, taps.receiver.stream, taps.sent_rate) if taps.receiver else None
        self._score = Score(scheme)
        self._rival: tuple[Scheme, Score] | None = None
        if rival := bench.rival():
            (other := Waveform(rival, sent.scheme.tables, sent.predistorter)).rehearse()
            self._rival = other.scheme, Score(other.scheme)
        self._meter = Meter(form.layout.bandwidth * taps.sent_rate, taps.sent_rate, taps.sample_rate)
        self._monitor = (
            Monitor(taps.monitor, form.layout.bandwidth * taps.sent_rate) if taps.monitor else None
        )
        self._frame_samples = form.length * taps.sample_rate / taps.sent_rate
        self._newest: Found | None = None
        self._frame_warnings: tuple[str, ...] = ()
        self._unlocked: Samples | None = None
        self._received = self._clipped = self._overflows = self._underflows = self._quiet_samples = 0
        self._lost, self.lottery = 0, Lottery()

    @property
    def samples(self) -> int:
        return self._monitor.samples if self._monitor and not self._reception else self._received

    @property
    def complete(self) -> bool:
        score = self._score
        if self._error_limit and score.symbol_errors >= self._error_limit and score.frames >= _LEAST_FRAMES:
            return True
        return self._limit is not None and score.frames + self._lost >= self._limit

    @property
    def locked(self) -> bool:
        """A frame was decoded within the last few frames' time."""
        return self._score.frames > 0 and self._quiet_samples < 3 * self._frame_samples

    @property
    def signal_lost(self) -> bool:
        """Frames came, and then stopped. Those missing at the end are in no count."""
        return self._score.frames > 0 and not self.complete and self._quiet_samples > 10 * self._frame_samples

    @property
    def timed_out(self) -> bool:
        # Faster signals cannot be simulated in real time, and would make the wait many times longer.
        rate = min(self._taps.sample_rate, _FASTEST_SEARCH)
        return self._quiet_samples > self._bench.link.timeout_s * rate + 10 * self._frame_samples

    def push(
        self, block: Block | None, monitored: Block | None, chance: Callable[[], float] = lambda: 1.0
    ) -> Feedback | None:
        """Returns what a closed loop has for its transmitter.

        `chance` is asked before each frame, for its chance of being decoded.
        """
        if monitored and self._monitor:
            self._monitor.push(monitored)
        if block is None:
            return None
        self._received += block.samples.shape[1]
        self._quiet_samples += block.samples.shape[1]
        self._overflows += block.overflows
        self._underflows += block.underflows
        if not (self._reception and self._taps.receiver and block.samples.size) or self.complete:
            return None
        feedback = None
        if bits := self._taps.receiver.stream.bits:
            self._clipped += count_at_rails(block.samples, bits)
        for found in self._reception.push(block):
            odds, began = chance(), time.perf_counter()
            if not self._score.frames or (self._bench.scheme.CLOSED_LOOP and not found.frame.revision):
                odds = 1.0  # a loop that is still open needs every frame, and they hold no payload
            if not self.lottery.draw(odds):
                self._note(found)
                continue
            decisions = self._scheme.demodulate(found.frame)
            feedback, self._frame_warnings = decisions.feedback or feedback, decisions.warnings
            if decisions.messages.size:
                self._count(found, decisions, 1 / odds)
            self.lottery.receiver_s += time.perf_counter() - began
            if self.complete:
                break
        self._unlocked = None if self.locked else block.samples
        return feedback

    def _note(self, found: Found) -> None:
        """Skipped frames too have their part in the spectrum, and show what was lost."""
        self._meter.add(found)
        self._lost += found.lost_before
        self._quiet_samples = 0

    def _count(self, found: Found, decisions: Decisions, weight: float) -> None:
        """The one place on the receiving side where the payload is known."""
        second = self._rival[0].demodulate(found.frame) if self._rival else None
        sent = self._form.payload(found.frame.number)
        self._score.add(sent, decisions, weight)
        if self._rival and second and second.messages.size:
            self._rival[1].add(sent, second, weight)
        self._note(found)
        self._newest = found
        if self._observe:
            self._observe(found, sent, decisions)

    def _leakage(self, recent: bool) -> tuple[Spectrum | None, BandPlan, Leakage]:
        """From the monitor, where there is one."""
        meter, tap = self._monitor or self._meter, self._taps.monitor or self._taps.receiver
        spectrum = meter.spectrum(recent)
        if spectrum is None or tap is None:
            return None, self._meter.plan(), Leakage()
        plan = meter.plan(spectrum)
        if self._monitor and not self._monitor.hears_signal(spectrum):
            return (
                spectrum,
                plan,
                Leakage(warnings=("no ACLR: the monitor hears no signal; check its coupler",)),
            )
        return spectrum, plan, leakage(spectrum, plan, tap.floor)

    def spectrum(self) -> Spectrum | None:
        return self._leakage(recent=False)[0]

    def _payloads(self, found: Found) -> tuple[Samples | None, Samples]:
        """Called by a viewer, long after the receiver has decided."""
        edge = self._form.layout.margin + 8 * self._form.step  # where the link's own words overlap
        number, heard = found.frame.number, found.frame.payload[:, edge:-edge]
        if self._bench.scheme.CLOSED_LOOP:
            return None, heard
        return self._scheme.modulate(number, self._form.payload(number)).payload[:, edge:-edge], heard

    def view(self) -> View:
        spectrum, plan, found = self._leakage(recent=True)
        spectra, locked = tuple((self._monitor or self._meter).spectra), self._unlocked is None
        if self._unlocked is not None and not self._monitor:
            raw = Periodogram(SPECTRUM_BINS, self._taps.sample_rate).add(self._unlocked)
            spectrum, spectra, found = None, (raw,) if raw else (), Leakage()
        return View(
            self._score.newest if locked else None,
            self._rival[1].newest if locked and self._rival else None,
            self._scheme.ideal,
            self._scheme.projections,
            spectra,
            laid_over(self._sent.statistics[2], self._taps.sent_rate, spectrum, plan),
            "drive before DPD" if self._sent.predistorter else "drive",
            plan,
            found,
            partial(self._payloads, self._newest) if self._newest else None,
        )

    def _figures(self) -> Report:
        frames, skipped = self._score.frames, self.lottery.skipped
        counts = {"frames": frames, "frames_lost": self._lost, "frames_skipped": skipped}
        figures = {**counts, **self._score.figures(), **self._meter.figures()}
        figures["share_analysed"] = frames / (frames + skipped) if frames else None
        if self._rival:
            figures["compared"] = {
                "receiver": self._bench.scheme.compare.lower(),
                **self._rival[1].figures(),
            }
        return figures

    def report(self) -> Report:
        drive = self._sent.statistics[0]
        spectrum, plan, found = self._leakage(recent=False)
        report = new_report(
            source=self._taps.origin,
            bench=self._bench.tables(),
            samples=self.samples,
            sample_rate=self._taps.sample_rate,
            **(self._figures() if self._reception else {}),
            aclr_lower_dbc=found.lower_dbc,
            aclr_upper_dbc=found.upper_dbc,
            band_plan=plan.describe() if spectrum else None,
            papr_db=drive.papr_db,
            paspr_db=drive.paspr_db,
            dpd=self._sent.predistortion,
            overflows=self._overflows + (self._monitor.overflows if self._monitor else 0),
            underflows=self._underflows,
        )
        if spectrum:
            report["occupied_bandwidth_hz"] = spectrum.occupied_hz(0.99)
        if self._form.layout.channels > 1:
            each = [leakage(row, plan) for row in spectrum.rows()] if spectrum else []
            report["channels"] = {
                "papr_db": drive.each_papr_db,
                "aclr_lower_dbc": [one.lower_dbc for one in each],
                "aclr_upper_dbc": [one.upper_dbc for one in each],
            }
        if self._monitor:
            report["monitor_power_dbfs"] = db(spectrum.power.sum()) if spectrum else None
        report["warnings"] = [*self._warnings(report), *found.warnings]
        return report

    def _warnings(self, report: Report) -> list[str]:
        warnings = [*self._frame_warnings, *self._scheme.doubts(report["details"] or {})]
        if self.signal_lost:
            quiet_s = self._quiet_samples / self._taps.sample_rate
            warnings.append(f"the signal was lost: no frame came in the last {quiet_s:.2f} s")
        if self._reception and self._reception.synchroniser.foreign_frames and not report["frames"]:
            warnings.append("frames arrive but were made with other settings; use one bench at both ends")
        for name, clipped in (
            ("ADC", self._clipped),
            ("monitor's ADC", self._monitor and self._monitor.clipped),
        ):
            if clipped:
                warnings.append(f"the {name} clipped {clipped} times: its figures are wrong; lower its gain")
        if report["dpd"] and (share := report["dpd"]["share_limited"]) > _MOST_LIMITED:
            warnings.append(f"drive.dpd clips {share:.2%} of this signal's samples; train it on this scheme")
        own = self._sent.statistics[1]
        sides = ((report["aclr_lower_dbc"], own.lower_dbc), (report["aclr_upper_dbc"], own.upper_dbc))
        if any(
            measured is not None and clean is not None and measured < clean + 6 for measured, clean in sides
        ):
            warnings.append(f"ACLR is within 6 dB of the drive signal's own, {own.upper_dbc:.1f} dBc")
        if report["overflows"] or report["underflows"]:
            warnings.append(
                f"{report['overflows']} overflows and {report['underflows']} underflows broke the stream; "
                "lower the sample rate or use radio.mode=cyclic"
            )
        distinct = self._form.cycle * self._form.layout.messages
        if (report["symbols"] or 0) > distinct and report["ser"] * distinct < 10:
            warnings.append(
                f"the loop holds only {distinct} different messages, too few for an error rate "
                f"under {10 / distinct:.0e}; raise radio.cyclic_frames or use radio.mode=stream"
            )
        return warnings
