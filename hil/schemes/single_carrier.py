"""What QAM and APTBM share: blocks from a table on one RRC carrier, and three receivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hil.dsp import filters
from hil.dsp.arrays import Integers, Reals, Samples, as_samples
from hil.dsp.detection import Detector, Orbits
from hil.dsp.prng import Stream, draw
from hil.dsp.pulses import root_raised_cosine
from hil.schemes.base import PILOT_SETS, Budget, Decisions, Layout, Received, Scheme, SchemeSettings, Sections
from hil.schemes.learning import CURVE_TERMS, SIDE_TAPS, Curve, Equaliser, WaveformModel, curve_terms
from hil.schemes.projection import IQ, Projection
from hil.schemes.tracking import CHUNK_SYMBOLS, Corrections
from hil.settings import setting

GUARD = 8  # known symbols on each side of a section, so that every symbol has known neighbours
_PASSES = 4


class SingleCarrierSettings(SchemeSettings):
    samples_per_symbol: int = setting(4, "Oversampling; ACLR needs 4 or more", low=2, high=16)
    rolloff: float = setting(0.25, "Excess bandwidth of the root-raised-cosine pulse", low=0.1, high=1)
    pulse_span: int = setting(
        32, "Length of the pulse; a longer one leaks less", unit="symbols", low=8, high=64
    )
    tracking_symbols: int = setting(
        256, "Phase is averaged over this long; shorten it for noisy oscillators", low=32, high=8192
    )

    def pulse(self) -> Reals:
        return root_raised_cosine(self.rolloff, self.pulse_span // 2 * 2, self.samples_per_symbol)


@dataclass(frozen=True)
class Equalised:
    """A frame's payload as [messages, width] blocks, with phase and offsets taken out."""

    blocks: Samples
    gain: complex  # the best single gain; dividing by it gives the ideal table's scale
    curve: Curve
    detector: Detector  # for the table bent by `curve`
    corrections: Corrections

    @property
    def plain(self) -> Samples:
        return self.blocks * np.complex64(1 / self.gain)


Receiver = Callable[["SingleCarrier", Received], Decisions]


class SingleCarrier(Scheme):
    """`table` is [order, width] at unit symbol power, unchanged by a turn of 2 pi / `turns`."""

    projections: tuple[Projection, ...] = (IQ,)

    def __init__(
        self, settings: SingleCarrierSettings, budget: Budget, table: Samples, turns: int, receiver: Receiver
    ) -> None:
        self.table = self.ideal = as_samples(table)
        self.orbits = Orbits.of(self.table, turns)
        self.detector = Detector(self.table, self.orbits)
        self._settings, self._budget, self._receiver = settings, budget, receiver
        self._step = step = settings.samples_per_symbol
        self._pulse = settings.pulse()
        self._matched = self._pulse / np.float32(step)
        self.layout = Layout(
            channels=1,
            samples_per_symbol=step,
            rolloff=settings.rolloff,
            bandwidth=(1 + settings.rolloff) / step,
            pilot_samples=(budget.pilot_symbols + 2 * GUARD) * step,
            payload_samples=(budget.payload_symbols + 2 * GUARD) * step,
            messages=budget.payload_symbols // table.shape[1],
            order=len(table),
        )
        self._pilots = cache(self._draw_pilots)
        self._pilot_bends = cache(lambda index: curve_terms(self._pilots(index)[GUARD:-GUARD], CURVE_TERMS))
        self._pilot_terms = cache(self._waveform_terms)
        self.waveform = WaveformModel(self._matched, step, self.layout.margin)

    def _draw_pilots(self, index: int) -> Samples:
        """[pilots + 2 guards] symbols. They come from the table, so the amplifier treats them like data."""
        blocks = (self._budget.pilot_symbols + 2 * GUARD) // self.table.shape[1]
        return self.table[draw(Stream.PILOTS, self._budget.seed, index, blocks, len(self.table))].ravel()

    def _shape(self, symbols: Samples) -> Samples:
        return filters.shape(symbols[None], self._pulse, self._step, self.layout.margin)

    def shape_payload(self, number: int, messages: Integers) -> Samples:
        guard = self._pilots(number % PILOT_SETS)[: 2 * GUARD]
        return self._shape(
            np.concatenate([guard[:GUARD], self.table.take(messages, axis=0).ravel(), guard[GUARD:]])
        )

    def modulate(self, number: int, messages: Integers) -> Sections:
        return Sections(self._shape(self._pilots(number % PILOT_SETS)), self.shape_payload(number, messages))

    def demodulate(self, frame: Received) -> Decisions:
        return self._receiver(self, frame)

    def doubts(self, details: dict[str, Any]) -> list[str]:
        lopsided = abs(self.table.mean()) > 0.01
        return ["the scheme's points have a mean, which the link takes for DC; centre them"] * bool(lopsided)

    def _waveform_terms(self, index: int) -> Samples:
        return self.waveform.terms(self._shape(self._pilots(index)), GUARD, self._budget.pilot_symbols)

    def _filter(self, section: Samples, count: int) -> Samples:
        """Matched-filter outputs for a section's symbols, and the equaliser's reach on each side."""
        first = self.layout.margin + (GUARD - SIDE_TAPS) * self._step
        return filters.sample(section, self._matched, self._step, first, count + 2 * SIDE_TAPS)[0]

    def equalise(self, frame: Received, terms: int, waveform: bool = False) -> tuple[Equalised, Samples]:
        """Learn from the pilots, then clean up the payload.

        `terms` is the size of the amplifier's curve: 1 is a plain gain. With `waveform`, the
        equaliser is fitted along with the waveform model, whose coefficients are returned too.
        """
        index, turn = frame.number % PILOT_SETS, frame.dc_turn_rad * self._step
        pilots = self._pilots(index)[GUARD:-GUARD]
        heard = self._filter(frame.pilots, len(pilots))
        bends = self._pilot_bends(index)[:terms]
        equaliser = Equaliser.fit(heard, self._pilot_terms(index) if waveform else bends, turn)
        curve = Curve.fit(bends, equaliser.pilots) if waveform else Curve(equaliser.model)
        gain = complex(np.vdot(pilots, equaliser.pilots) / np.vdot(pilots, pilots)) or 1.0

        symbols = equaliser.apply(self._filter(frame.payload, self._budget.payload_symbols))
        blocks = symbols.reshape(self.layout.messages, -1)
        detector = Detector(curve.bend(self.table), self.orbits)
        guess, phases = detector.follow(blocks, CHUNK_SYMBOLS // blocks.shape[1])
        corrections = Corrections(symbols, turn, self._settings.tracking_symbols, phases)
        cleaned = corrections.refine(detector.table.take(guess, axis=0).ravel()).reshape(blocks.shape)
        return Equalised(cleaned, gain, curve, detector, corrections), equaliser.model


def _straightened(link: SingleCarrier, found: Equalised, blocks: Samples, messages: Integers) -> Decisions:
    """For display and EVM, undo the learned gain at each decided symbol's amplitude."""
    bent = found.detector.table
    undo = np.divide(link.table, bent, out=np.full_like(bent, 1 / found.gain), where=bent != 0)
    return Decisions(messages, found.plain, blocks * undo.take(messages, axis=0))


def receive_gain(link: SingleCarrier, frame: Received) -> Decisions:
    """Equalise, divide by one gain, and decide."""
    found, _ = link.equalise(frame, terms=1)
    plain = found.plain
    return Decisions(link.detector.nearest(plain), plain, plain)


def receive_centroid(link: SingleCarrier, frame: Received) -> Decisions:
    """Decide against the table as the amplifier bends it."""
    found, _ = link.equalise(frame, CURVE_TERMS)
    return _straightened(link, found, found.blocks, found.detector.nearest(found.blocks))


def receive_cancel(link: SingleCarrier, frame: Received) -> Decisions:
    """Send the decisions through the learned amplifier, and subtract what their neighbours add."""
    found, model = link.equalise(frame, CURVE_TERMS, waveform=True)
    detector, shape = found.detector, found.blocks.shape
    messages = detector.nearest(found.blocks)
    for _ in range(_PASSES):
        expected = link.waveform.predict(
            link.shape_payload(frame.number, messages), model, GUARD, found.blocks.size
        )
        residual = (found.corrections.refine(expected) - expected).reshape(shape)
        blocks = residual + detector.table.take(messages, axis=0)
        previous, messages = messages, detector.nearest(blocks)
        if np.array_equal(previous, messages):
            break
    return _straightened(link, found, blocks, messages)


RECEIVERS: Mapping[str, Receiver] = {
    "gain": receive_gain,
    "centroid": receive_centroid,
    "cancel": receive_cancel,
}
