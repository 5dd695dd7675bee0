"""Constructive-interference precoding on the common frame.

The pilot section is the sounding, orthogonal and not precoded, and then precoded pilots. A frame of
revision 0 was sent with no estimate, and carries filler.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.dsp import filters
from hil.dsp.arrays import Integers, Reals, Samples, as_samples, interleaved, mean_power, power
from hil.dsp.mixing import tone
from hil.dsp.prng import Stream, draw
from hil.schemes.base import PILOT_SETS, Budget, Decisions, Feedback, Layout, Received, Scheme, Sections
from hil.schemes.cip.loop import Loop
from hil.schemes.cip.precoder import Precoder, has_table
from hil.schemes.cip.regions import FIXED, MIRRORED, regions
from hil.schemes.learning import SIDE_TAPS, Equaliser, least_squares
from hil.schemes.projection import tiled
from hil.schemes.tracking import CHUNK_SYMBOLS, Corrections
from hil.units import db

if TYPE_CHECKING:
    from hil.schemes.cip.settings import CipSettings

_GUARD = 8
_PRECODED_PILOTS = 256
_TRACKING_PASSES = 3  # a free axis shows no error, so each pass corrects only part of it
_ROOM_FOR_LINK = 0.9  # of the peak: the link's own words overlap a section's ends


@dataclass(frozen=True)
class _Sending:
    revision: int
    precoder: Precoder
    pilots: Samples  # [pilots, antennas]


class Cip(Scheme):
    def __init__(self, settings: "CipSettings", budget: Budget) -> None:
        self._settings, self._budget = settings, budget
        users, antennas, step = settings.users, settings.antennas_in_force, settings.samples_per_symbol
        self._regions = regions(settings.precoder, settings.order)
        self._pulse = settings.pulse()
        self.layout = Layout(
            channels=antennas,
            samples_per_symbol=step,
            rolloff=settings.rolloff,
            bandwidth=(1 + settings.rolloff) / step,
            pilot_samples=(budget.pilot_symbols + _PRECODED_PILOTS + 2 * _GUARD) * step,
            payload_samples=(budget.payload_symbols + 2 * _GUARD) * step,
            messages=budget.payload_symbols * users,
            order=settings.order,
            fingerprint=settings.precoder,
            users=users,
        )
        self.ideal = np.repeat(self._regions.points[:, None], users, axis=1)
        reach = 2 * round(settings.order**0.5) + 1
        self.projections = tiled("User", users, reach, self._regions.boundaries(reach))
        table = has_table(settings.order, users)
        self.facts = {"solver": settings.solver_in_force + ", in a look-up table" * table}
        self._soundings = cache(self._sounding)
        self._pilot_values, self._pilot_kinds = self._pilot_regions()
        self._loop = Loop(settings.sound_every_s)
        self._sending: _Sending | None = None
        if (stored := budget.tables.get("channel")) is not None and stored.shape == (users, antennas):
            self.adapt(Feedback(1, stored))

    def _sounding(self, index: int) -> Samples:
        """(antennas, guard + pilots): QPSK, each antenna's under a Walsh cover of its own."""
        count = _GUARD + self._budget.pilot_symbols
        covers = np.arange(self.layout.channels)[:, None] & (np.arange(count) - _GUARD) % 16
        parity = np.array([value.bit_count() % 2 for value in range(16)])[covers]
        # Each run of 16 has a turn of its own on each antenna, which keeps them orthogonal but unrelated.
        turns = draw(Stream.PILOTS, self._budget.seed, index, count * (1 + len(covers)), 4).reshape(-1, count)
        quarters = turns[0] + turns[1:, (np.arange(count) + 16 - _GUARD) // 16] + 2 * parity
        return as_samples(np.exp(0.5j * np.pi * (quarters + 0.5)))

    def _pilot_regions(self) -> tuple[Reals, Integers]:
        """Known messages, precoded like data, so they cost the power that data does. Each user's are in
        turn pinned to their points, so that enough of them say exactly where they land."""
        users = self._settings.users
        count = _PRECODED_PILOTS + _GUARD
        drawn = draw(Stream.PILOTS, self._budget.seed, PILOT_SETS, count * users, 4 * self.layout.order)
        signs, messages = np.divmod(drawn.reshape(count, users), self.layout.order)
        values, kinds = self._regions.values[messages], self._regions.kinds[messages]
        values = np.where(
            (kinds == MIRRORED) & (np.stack([signs & 1, signs >> 1], axis=-1) > 0), -values, values
        )
        kinds[(np.arange(count)[:, None] + np.arange(users)) % (2 if users <= 2 else 4) == 0] = FIXED
        return values, kinds

    def adapt(self, feedback: Feedback) -> None:
        """All that the transmitter ever learns of the channel."""
        if feedback.channel is None:
            self._sending = None
            return
        precoder = Precoder(feedback.channel, self._regions, self._settings.solver_in_force)
        pilots = precoder.aim(self._pilot_values, self._pilot_kinds) @ precoder.weights.T
        self.tables = {"channel": as_samples(feedback.channel)}
        self._sending = _Sending(feedback.revision, precoder, as_samples(pilots))

    def _shape(self, rows: Samples) -> Samples:
        return filters.shape(rows, self._pulse, self.layout.samples_per_symbol, self.layout.margin)

    def modulate(self, number: int, messages: Integers) -> Sections:
        sending, sounding = self._sending, self._soundings(number % PILOT_SETS)
        count = self._budget.payload_symbols
        if sending is None:
            size = len(sounding) * (count + _PRECODED_PILOTS + 3 * _GUARD)
            quarters = draw(Stream.SIGNS, self._budget.seed, number, size, 4).reshape(len(sounding), -1)
            filler = as_samples(np.exp(0.5j * np.pi * (np.arange(4) + 0.5)))[quarters]
            pilots, payload = np.split(filler, [_PRECODED_PILOTS + _GUARD], axis=1)
            return Sections(self._shape(np.hstack([sounding, pilots])), self._shape(payload))
        flips = draw(Stream.SIGNS, self._budget.seed, number, count, 2)
        data = sending.precoder.precode(messages.reshape(count, -1), flips)
        guards = sending.pilots[: 2 * _GUARD]
        payload = self._shape(np.concatenate([guards[:_GUARD], data, guards[_GUARD:]]).T)
        pilots = self._shape(np.hstack([0 * sounding, sending.pilots.T]))
        # One scale for the frame: unit mean power, or less if its peaks would clip.
        peak = np.sqrt(max(power(payload).max(), power(pilots).max()))
        scale = np.float32(min(mean_power(data) ** -0.5, _ROOM_FOR_LINK * self._budget.peak / peak))
        pilots = pilots * scale + self._shape(np.hstack([sounding, 0 * sending.pilots.T]))
        return Sections(pilots, payload * scale, revision=sending.revision)

    def errors(self, messages: Integers, points: Samples) -> Samples:
        """To the region, not to a point."""
        return points - self._regions.nearest(messages, points)

    def _filter(self, section: Samples, count: int) -> Samples:
        step = self.layout.samples_per_symbol
        first = self.layout.margin + (_GUARD - SIDE_TAPS) * step
        return filters.sample(section, self._pulse / np.float32(step), step, first, count + 2 * SIDE_TAPS)

    def _scale(self, pilots: Samples, user: int, dc_turn_rad: float) -> tuple[complex, float]:
        """A user's gain from its precoded pilots, and their squared scatter in the grid's units."""
        known = (self._pilot_kinds[:_PRECODED_PILOTS, user] == FIXED).all(axis=1)
        wanted = self._pilot_values[:_PRECODED_PILOTS, user] @ [1, 1j]
        terms = np.array([wanted, np.ones(len(known)), tone(dc_turn_rad, len(known))])[:, known]
        weights = least_squares(terms, pilots[known])
        gain = complex(weights[0]) or 1e-12
        return gain, mean_power((pilots[known] - weights @ terms) / gain)

    def demodulate(self, frame: Received) -> Decisions:
        """Each user works from its own row alone. Only the loop, and the link's figures, see them all."""
        sounding = self._soundings(frame.number % PILOT_SETS)[:, _GUARD:]
        count, turn = sounding.shape[1], frame.dc_turn_rad * self.layout.samples_per_symbol
        heard = self._filter(frame.pilots, count + _PRECODED_PILOTS)
        equalisers = [Equaliser.fit(row[: count + 2 * SIDE_TAPS], sounding, turn) for row in heard]
        channel = np.array([one.model for one in equalisers])
        noise = np.array([mean_power(one.pilots - one.model @ sounding) for one in equalisers])
        error_power = float(noise.mean()) / count
        if not frame.revision:
            feedback = self._loop.observe(0, frame.time_s, channel, error_power, 0.0)
            return self._with_loop(Decisions(np.zeros(0, int), self.ideal[:0], self.ideal[:0]), feedback)

        pilots = [one.apply(row[count:]) for one, row in zip(equalisers, heard, strict=True)]
        gains, scatter = np.transpose([self._scale(row, user, turn) for user, row in enumerate(pilots)])
        scatter = scatter.real
        interference = float(
            np.max(scatter - 1.6 * noise / power(gains))
        )  # 1.6 covers that estimate's spread
        feedback = self._loop.observe(frame.revision, frame.time_s, channel, error_power, interference)

        payload = self._filter(frame.payload, self._budget.payload_symbols)
        scaled = zip(equalisers, payload, gains, strict=True)
        rows = np.array([one.apply(row) * np.complex64(1 / gain) for one, row, gain in scaled])
        still = np.zeros(rows.shape[1] // CHUNK_SYMBOLS)
        corrections = Corrections(rows, turn, self._settings.tracking_symbols, still, one_phase=False)
        # The link's DC estimate was made with the sounding in it, which can arrive 20 dB stronger than this.
        rows = corrections.refine(np.zeros_like(rows))
        for _ in range(_TRACKING_PASSES):
            rows = corrections.refine(self._regions.nearest(self._regions.decide(rows), rows))
        after = interleaved(rows)
        newest = {
            "soundings": self._loop.soundings,
            "estimate_age_s": self._loop.age_s(frame.revision, frame.time_s),
        }
        means = self._link_figures(channel, gains, rows, noise)
        decisions = Decisions(self._regions.decide(after).ravel(), after, after, means, newest)
        return self._with_loop(decisions, feedback)

    def _link_figures(
        self, channel: Samples, gains: Samples, rows: Samples, noise: Reals
    ) -> dict[str, float]:
        """From what arrived: the power that must have been sent, against zero forcing's for these gains."""
        spread = np.linalg.svd(channel, compute_uv=False)
        weights = np.linalg.pinv(channel)
        each = power(weights).sum(axis=0)
        sent = mean_power(as_samples(weights * gains) @ rows) * len(weights) - each @ noise
        forcing = 2 * (self.layout.order - 1) / 3 * (each @ power(gains))
        return {
            "condition_number": float(spread[0] / max(spread[-1], 1e-9 * spread[0], 1e-30)),
            "power_saved_db": db(forcing / max(sent, 1e-3 * forcing, 1e-30)),
        }

    def _with_loop(self, decisions: Decisions, feedback: Feedback | None) -> Decisions:
        warnings = [self._loop.fault] if self._loop.fault else []
        return replace(decisions, feedback=feedback, warnings=tuple(warnings))

    def doubts(self, details: dict[str, Any]) -> list[str]:
        if self._settings.precoder in ("me-qam", "rm-qam") and details.get("power_saved_db", 0) < 0:
            return [
                f"{self._settings.precoder} loses to plain QAM on a channel this near orthogonal; "
                "cross-couple the bench (docs/cip.md), or use scheme.precoder=qam"
            ]
        return []
