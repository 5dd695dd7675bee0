"""The running totals over decoded frames."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from hil.dsp.arrays import Integers, mean_power
from hil.link.frame import FrameFormat
from hil.link.synchroniser import Found
from hil.measure.envelope import Envelope
from hil.measure.error_rate import ErrorCounter
from hil.measure.report import Report, plain
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Periodogram, Spectrum
from hil.schemes.base import Decisions, Scheme

_RECENT_FRAMES = 8


class Score:
    """The only part of the receiving side that knows the payload. Spectrum and power are of payloads only."""

    def __init__(self, form: FrameFormat, scheme: Scheme, sent_rate: float, sample_rate: float) -> None:
        self._form, self._scheme, self._sent_rate = form, scheme, sent_rate
        self._errors = ErrorCounter(form.layout.order)
        self._envelope = Envelope()
        self._total = Periodogram(SPECTRUM_BINS, sample_rate)
        self._recent: deque[Spectrum] = deque(maxlen=_RECENT_FRAMES)
        self._error_power = np.zeros(2)  # before and after reconstruction
        self._users = [ErrorCounter(form.layout.order) for _ in range(form.layout.users or 0)]
        self._user_error_power = np.zeros(len(self._users))
        self._offsets = np.zeros(2)  # carrier and clock, summed over frames
        self._sums: dict[str, Any] = {}
        self._counts: Counter[str] = Counter()
        self._newest: Mapping[str, Any] = {}
        self.frames = self.frames_lost = 0

    def add(self, found: Found, decisions: Decisions) -> Integers:
        """Returns the messages that were sent."""
        sent = self._form.payload(found.frame.number)
        self._errors.add(sent, decisions.messages)
        before, after = (self._scheme.errors(sent, points) for points in (decisions.before, decisions.after))
        self._error_power += (mean_power(before), mean_power(after))
        for user, counter in enumerate(self._users):
            counter.add(sent[user :: len(self._users)], decisions.messages[user :: len(self._users)])
            self._user_error_power[user] += mean_power(after[:, user])
        self._offsets += (found.turn_rad, found.clock_error)
        self._envelope.add(found.raw_payload)
        if spectrum := self._total.add(found.raw_payload):
            self._recent.append(spectrum)
        self._sums = {key: self._sums.get(key, 0) + value for key, value in decisions.means.items()}
        self._newest = decisions.newest
        self._counts.update(decisions.counts)
        self.frames += 1
        self.frames_lost += found.lost_before
        return sent

    @property
    def symbol_errors(self) -> int:
        return self._errors.symbol_errors

    def spectrum(self, recent: bool) -> Spectrum | None:
        return Spectrum.mean(self._recent) if recent else self._total.spectrum()

    @property
    def _cfo_hz(self) -> float:
        return float(self._offsets[0] / max(self.frames, 1) * self._sent_rate / (2 * np.pi))

    def plan(self, spectrum: Spectrum | None = None) -> BandPlan:
        """Centred on the carrier as received, so that an offset is not taken for leakage."""
        return BandPlan(self._form.layout.bandwidth * self._sent_rate, centre_hz=self._cfo_hz)

    def figures(self) -> Report:
        figures: Report = {"frames": self.frames, "frames_lost": self.frames_lost, **self._errors.figures()}
        means = {key: total / self.frames for key, total in self._sums.items()}
        details = {**self._scheme.facts, **means, **self._counts, **self._newest}
        figures["details"] = {key: plain(value) for key, value in details.items()}
        if self.frames:
            ideal_power = self.frames * mean_power(self._scheme.ideal)
            before, after = 100 * np.sqrt(self._error_power / ideal_power)
            figures["users"] = [
                {**counter.figures(), "evm_percent": float(100 * np.sqrt(error / ideal_power))}
                for counter, error in zip(self._users, self._user_error_power, strict=True)
            ] or None
            figures.update(
                evm_percent=float(after),
                evm_before_percent=float(before),
                power_dbfs=self._envelope.power_dbfs,
                cfo_hz=self._cfo_hz,
                clock_ppm=float(-1e6 * self._offsets[1] / self.frames),
            )
        return figures
