"""Cuts a stream of samples into frames on the transmitter's clock and carrier.

A frame is accepted once the next frame's header stands where it should. That one rule measures
clock and carrier over the whole frame, and rejects any frame with samples missing from it, even
when the radio reported nothing. Every step reads a stretch fixed by the signal alone, so the
results do not depend on where buffers were cut.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Samples, as_samples
from hil.dsp.mixing import means, shifted
from hil.dsp.resample import interpolate, sinc_table
from hil.link import header
from hil.link.frame import FrameFormat
from hil.link.header import Header
from hil.link.sync_word import SyncWord
from hil.schemes.base import Received

_MAX_CLOCK_ERROR = 200e-6
_SEARCH_SYMBOLS = 512  # less than the shortest frame
_ROOM_SYMBOLS = 80  # around any stretch, for filters and timing slack
_BELIEF_FRAMES = 6
_MOST_LEVEL_CHANGE = 1.5  # in amplitude; more within a frame is someone turning a gain


@dataclass(frozen=True)
class Found:
    frame: Received
    raw_payload: Samples  # as the radio delivered it, for spectrum and power
    position: int  # of its first symbol, among all the samples pushed
    lost_before: int
    turn_rad: float  # carrier offset per sample
    clock_error: float  # received samples per transmitted sample, less 1


@dataclass(frozen=True)
class _Head:
    """A frame whose start has been seen."""

    position: int
    turn_rad: float
    header: Header
    run: int = 0  # frames decoded in a row just before it
    belief_rad: float = 0.0  # an unambiguous carrier offset, averaged over those


class Synchroniser:
    def __init__(self, form: FrameFormat, channels: int, sample_rate: float = 1.0) -> None:
        self._form, self._sample_rate = form, sample_rate
        self.skipped_s = 0.0  # the time that is in no samples, between snapshots
        self._slack = int(form.length * _MAX_CLOCK_ERROR) + 2
        self._room = max(_ROOM_SYMBOLS * form.step, form.layout.margin + 2 * self._slack + 32)
        self._word = SyncWord(form, self._slack)
        self._table = sinc_table(12 if form.step > 2 else 24)
        self._held = np.zeros((channels, 0), np.complex64)
        self._origin = 0  # the stream position of the first sample held
        self._cursor = 0  # where the search goes on
        self._head: _Head | None = None
        self._last: _Head | None = None
        self.foreign_frames = 0  # headers of frames made with other settings

    @property
    def locked(self) -> bool:
        return self._head is not None and self._head.run > 0

    def gap(self, counts_as_loss: bool) -> None:
        """The next samples do not follow on from the last."""
        self._cursor = self._origin + self._held.shape[1]
        self._held, self._origin = self._held[:, :0], self._cursor
        self._head = None
        if not counts_as_loss:
            self._last = None

    def push(self, samples: Samples) -> Iterator[Found]:
        """Take (channels, n) samples, which must never change, and yield the frames they complete."""
        if samples.shape[1] and not self._held.shape[1]:
            # Something for the filters to start on. Zeros would make a step out of any DC offset.
            self._held, self._origin = (
                np.repeat(samples[:, :1], self._room, axis=1),
                self._origin - self._room,
            )
        # Only the frame that lies across the join is copied; the rest are read where they are.
        begins, needed = (
            self._origin + self._held.shape[1],
            self._form.length + self._form.pilots_at + 2 * self._room,
        )
        self._append(samples[:, :needed])
        yield from self._frames()
        if samples.shape[1] > needed:
            if self._start - self._room >= begins:
                self._held, self._origin = as_samples(samples), begins
            else:
                self._append(samples[:, needed:])
            yield from self._frames()

    @property
    def _start(self) -> int:
        return self._head.position if self._head else self._cursor

    def _append(self, samples: Samples) -> None:
        used = max(min(self._start - self._origin, self._held.shape[1]) - self._room, 0)
        self._held, self._origin = (
            np.concatenate([self._held[:, used:], samples], axis=1),
            self._origin + used,
        )

    def _frames(self) -> Iterator[Found]:
        while True:
            head, start = self._head, self._start
            span = self._form.length if head else _SEARCH_SYMBOLS * self._form.step
            stop = start + span + self._form.pilots_at + self._room
            if stop > self._origin + self._held.shape[1]:
                return
            # From here on, places are in the samples held.
            first, count = start - self._room - self._origin, stop - start + self._room
            dc = means(self._held, first, count)
            if head is None:
                self._search(dc, first + self._room, span)
            elif found := self._follow(head, dc, first, count):
                yield found

    def _header(self, dc: Samples, place: int, turn_rad: float) -> Header | None:
        return Header.decode(self._word.header_symbols(self._held, dc, place, turn_rad, header.SYMBOLS))

    def _search(self, dc: Samples, first: int, span: int) -> None:
        for place, turn in self._word.search(self._held, dc, first, span):
            found = self._header(dc, place, turn)
            if found and found.tag == self._form.tag:
                self._head = _Head(self._origin + place, turn, found)
                return
            self.foreign_frames += found is not None
        self._cursor += span

    def _follow(self, head: _Head, dc: Samples, first: int, count: int) -> Found | None:
        form, room = self._form, self._room
        delay, early_gain, drift, gain = self._word.sightings(self._held, dc, first + room, head.turn_rad)
        phase = cmath.phase(gain)
        steady = all(1 / _MOST_LEVEL_CHANGE < abs(g) < _MOST_LEVEL_CHANGE for g in (early_gain, gain))

        # The phase across a whole frame is precise but ambiguous; that across the pilots settles it.
        rough = _nearest_turn(cmath.phase(early_gain), form.second_sync_at, head.turn_rad)
        belief = head.belief_rad + (rough - head.belief_rad) / min(head.run + 1, _BELIEF_FRAMES)
        turn = _nearest_turn(phase, form.length, belief)
        if head.run:
            belief += _nearest_turn(phase, form.length, head.turn_rad) - head.turn_rad

        advance = form.length + round(delay + drift)
        following = (
            self._header(dc, first + room + advance, turn)
            if steady and abs(drift) < self._slack - 1
            else None
        )
        if following is None or following != Header((head.header.number + 1) % form.cycle, form.tag):
            self._head, self._cursor = None, head.position + form.pilots_at
            return None
        self._head = _Head(head.position + advance, turn, following, head.run + 1, belief)
        lost, self._last = self._lost_before(head), head

        samples, leak = shifted(self._held, dc, first, count, -turn)  # the transmitter's carrier leaks too
        ratio, margin = 1 + drift / form.length, form.layout.margin
        pilots, payload = (
            interpolate(
                samples, room + delay + (at - margin) * ratio, ratio, size + 2 * margin, self._table, leak
            )
            for at, size in (
                (form.pilots_at, form.layout.pilot_samples),
                (form.payload_at, form.layout.payload_samples),
            )
        )
        raw = self._held[:, first + room + form.payload_at : first + room + form.length]
        frame = Received(
            pilots,
            payload,
            head.header.number,
            -turn * ratio,
            form.payload_at - form.pilots_at,
            head.position / self._sample_rate + self.skipped_s,
            revision=head.header.revision,
        )
        return Found(frame, raw, head.position, lost, turn, ratio - 1)

    def _lost_before(self, head: _Head) -> int:
        if self._last is None:
            return 0
        by_time = max(round((head.position - self._last.position) / self._form.length) - 1, 0)
        by_number = (head.header.number - self._last.header.number - 1) % self._form.cycle
        # Numbers count what a gap swallowed, unless they wrapped in a loop or the sender started again.
        trust_numbers = by_number < header.NUMBERS // 2 and (
            self._form.cycle == header.NUMBERS or by_number > by_time
        )
        return by_number if trust_numbers else by_time


def _nearest_turn(phase_rad: float, distance: int, guess_rad: float) -> float:
    """The turn per sample, nearest the guess, that gives this phase over this distance."""
    return guess_rad + ((phase_rad - guess_rad * distance + np.pi) % (2 * np.pi) - np.pi) / distance
