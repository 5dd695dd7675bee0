"""OFDM on the common frame: what `ofdm` and `autoencoder` share."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, mean_power, power
from hil.dsp.mixing import phasor, tone
from hil.dsp.prng import Stream, draw
from hil.dsp.slicer import Slicer
from hil.schemes.base import PILOT_SETS, Budget, Layout, Received, Sections
from hil.schemes.learning import WAVEFORM_TERMS, Curve, curve_terms, least_squares
from hil.schemes.ofdm.clipping import Carriers, Clipper

_LINK_ROLLOFF = 0.25
_LEAST_PILOT_CARRIERS = 512  # over all pilot symbols
_WORTH_A_TERM = 3.0  # noise powers that a term of the channel's polynomial must explain
_WORTH_A_CURVE = 16.0  # and the amplifier's four terms together


@dataclass(frozen=True)
class Plan:
    """Lengths are in samples at the Nyquist rate."""

    carriers: Carriers
    prefix: int
    taper: int
    oversampling: int
    clipper: Clipper | None = None

    @property
    def channel_width(self) -> float:
        """For ACLR, in Nyquist rates: the FFT's width, or more if the skirts overrun its guards."""
        used = len(self.carriers.indices) / self.carriers.size
        return 1.0 if used <= 0.85 else used + 0.25


@dataclass(frozen=True)
class Learned:
    """From a frame's pilots."""

    channel: Samples  # [used]
    noise_power: float  # on a carrier as received
    amplifier: Curve | None  # None if it was not asked for, or does not show
    gain: complex  # the best single gain of clipper and amplifier together

    @property
    def noise(self) -> Reals:
        """[used]: on each carrier once equalised."""
        return self.noise_power / power(self.channel)


class Payload:
    """A frame's [symbols, used] equalised carriers, with phase wander and the two DC offsets coming out."""

    def __init__(self, carriers: Samples, offsets: Samples, learned: Learned) -> None:
        """`offsets` is [2, symbols, used]: what a unit of each would add."""
        self._carriers, self._offsets, self._channel = carriers, offsets, learned.channel
        self._undo = as_samples(1 / learned.channel)
        self._turns = np.ones((len(carriers), 1), np.complex64)
        self.heard = carriers * self._undo

    def lock(self, slicer: Slicer, points: Samples, gain: complex) -> None:
        """A first phase for each symbol, from plain decisions."""
        phases = slicer.follow(self.heard * np.complex64(1 / gain), power(self._channel), points)
        self._turns = phasor(phases)[:, None]
        self.heard = self.heard * self._turns.conj()

    def refine(self, expected: Samples) -> None:
        """Bring `heard` to agree best with what the decisions predict."""
        expected = expected * self._channel
        sizes = fit_offsets(self._offsets, self._carriers - expected * self._turns, 1e-4)
        cleared = self._carriers - sizes[0] * self._offsets[0] - sizes[1] * self._offsets[1]
        self._turns = phasor(np.angle(np.einsum("sk,sk->s", cleared, expected.conj())))[:, None]
        self.heard = cleared * self._turns.conj() * self._undo


def fit_offsets(offsets: Samples, residual: Samples, ridge: float) -> Samples:
    """[2] sizes. The ridge is against an offset that falls wholly on used carriers."""
    rows = offsets.reshape(2, -1)
    gram = np.array([[np.vdot(a, b) for b in rows] for a in rows]) + ridge * offsets.shape[1] * np.eye(2)
    return as_samples(np.linalg.solve(gram, [np.vdot(row, residual) for row in rows]))


class Modem:
    def __init__(self, plan: Plan, budget: Budget, order: int, fingerprint: str) -> None:
        self.plan, self._budget = plan, budget
        carriers, over = plan.carriers, plan.oversampling
        used, self._size, self._taper = len(carriers.indices), carriers.size * over, plan.taper * over
        self._period = (carriers.size + plan.prefix + plan.taper) * over
        self._pilot_count = max(2, math.ceil(max(budget.pilot_symbols, _LEAST_PILOT_CARRIERS) / used))
        self.symbols = max(1, budget.payload_symbols * over // self._period)
        clipping = plan.clipper and (plan.clipper.ratio, plan.clipper.oversampling)
        self.layout = Layout(
            channels=1,
            # The link's own words must fit in the channel too.
            samples_per_symbol=math.ceil((1 + _LINK_ROLLOFF) * over / plan.channel_width - 1e-9),
            rolloff=_LINK_ROLLOFF,
            bandwidth=plan.channel_width / over,
            pilot_samples=self._length(self._pilot_count),
            payload_samples=self._length(self.symbols),
            messages=self.symbols * used,
            order=order,
            fingerprint=f"{fingerprint} {used} {plan.prefix} {clipping}",
            samples_per_message=self._size / used,
        )
        clipped_power = plan.clipper.gain**2 + plan.clipper.distortion if plan.clipper else 1.0
        self._scale = np.float32(1 / (carriers.rms * math.sqrt(clipped_power)))
        self._rise = (np.sin(np.pi / 2 * (np.arange(self._taper) + 0.5) / max(self._taper, 1)) ** 2).astype(
            np.float32
        )
        # The FFT starts a quarter of the way back into the prefix, clear of echoes on both sides.
        early = plan.prefix * over // 4
        self._first = self.layout.margin + self._period - self._size - early
        self._advance = as_samples(np.exp(2j * np.pi * carriers.indices * early / self._size))
        terms = min(used // 3, 8 + 2 * plan.prefix)
        position = carriers.indices / np.abs(carriers.indices).max()
        self._smooth = np.linalg.qr(np.polynomial.chebyshev.chebvander(position, terms - 1))[0].astype(
            complex
        )
        self._pilots, self._pilot_terms = cache(self._draw_pilots), cache(self._bend_pilots)

    def _length(self, symbols: int) -> int:
        return (symbols * self._period + self._taper + 1) // 2 * 2

    def clipped(self, symbols: Samples) -> Samples:
        return self.plan.clipper(symbols) if self.plan.clipper else symbols

    def _draw_pilots(self, index: int) -> Samples:
        """As clipped. Random QPSK has the data's peaks, so the amplifier treats it alike."""
        shape = (self._pilot_count, len(self.plan.carriers.indices))
        quarters = draw(Stream.PILOTS, self._budget.seed, index, shape[0] * shape[1], 4).reshape(shape)
        return self.clipped(as_samples(np.exp(0.5j * np.pi * (quarters + 0.5))))

    def _drive(self, clipped: Samples) -> Samples:
        """[n, used] -> [n, samples] at unit mean power."""
        return self.plan.carriers.to_time(clipped * self._scale, self.plan.oversampling)

    def _bend_pilots(self, index: int) -> Samples:
        terms = curve_terms(self._drive(self._pilots(index)), WAVEFORM_TERMS)
        return np.array([self.plan.carriers.to_carriers(term) for term in terms]) / self._scale

    def transmitter(self, symbols: Samples, amplifier: Curve | None) -> Samples:
        """[n, used]: a copy of all that happens to the carriers before the channel."""
        clipped = self.clipped(symbols)
        if amplifier is None:
            return clipped
        return self.plan.carriers.to_carriers(amplifier.bend(self._drive(clipped))) * (1 / self._scale)

    def _section(self, clipped: Samples) -> Samples:
        """Each symbol runs on cyclically at both ends, and fades into the next."""
        body, margin, taper = self._drive(clipped), self.layout.margin, self._taper
        out = np.zeros((1, self._length(len(body)) + 2 * margin), np.complex64)
        rows = out[0, margin:][: len(body) * self._period].reshape(len(body), -1)
        lead = self._period - self._size
        rows[:, :lead], rows[:, lead:] = body[:, self._size - lead :], body
        rows[:, :taper] *= self._rise
        fading = body[:, :taper] * self._rise[::-1]
        rows[1:, :taper] += fading[:-1]
        out[0, margin + rows.size :][:taper] = fading[-1]
        return out

    def modulate(self, number: int, symbols: Samples) -> Sections:
        """From the payload's points."""
        payload = self._section(self.clipped(symbols.reshape(self.symbols, -1)))
        return Sections(self._section(self._pilots(number % PILOT_SETS)), payload)

    def _carriers(self, section: Samples, count: int) -> Samples:
        windows = section[0, self._first :][: (count - 1) * self._period + self._size]
        rows = np.lib.stride_tricks.as_strided(windows, (count, self._size), (8 * self._period, 8))
        return self.plan.carriers.to_carriers(rows) * self._advance

    def _offsets(self, turn_rad: float, start: int, count: int) -> Samples:
        """[2, count, used]: a constant and the tone, in a section that starts this long after the pilots."""
        shapes = self.plan.carriers.to_carriers(
            np.array([np.ones(self._size, np.complex64), tone(turn_rad, self._size)])
        )
        shapes *= self._advance * np.float32(self.plan.carriers.size**-0.5)
        phases = np.array(
            [np.ones(count, np.complex64), tone(turn_rad * self._period, count, turn_rad * start)]
        )
        return phases[:, :, None] * shapes[:, None]

    def _channel(self, heard: Samples, sent: Samples) -> tuple[Samples, float]:
        """A polynomial over the carriers, with as many terms as the pilots justify; and the noise power."""
        energy = power(sent).sum(axis=0)
        raw = (heard * sent.conj()).sum(axis=0) / energy
        noise = mean_power(heard - raw * sent) * len(sent) / (len(sent) - 1)
        weights = raw @ self._smooth
        terms = 1 + int(np.argmax(np.cumsum(power(weights) * energy.mean() - _WORTH_A_TERM * noise)))
        channel = as_samples(self._smooth[:, :terms] @ weights[:terms])
        return np.where(power(channel) > 1e-24, channel, 1e-12), max(
            mean_power(heard - channel * sent), 1e-30
        )

    def receive(self, frame: Received, learn_amplifier: bool) -> tuple[Learned, Payload]:
        index = frame.number % PILOT_SETS
        sent = clean = self._pilots(index)
        raw = self._carriers(frame.pilots, self._pilot_count)
        offsets = self._offsets(frame.dc_turn_rad, 0, self._pilot_count)
        amplifier, heard = None, raw
        channel, noise = self._channel(heard, sent)
        # The offsets fall on one or two carriers and would wreck those, so the pilots must find them first.
        # They are about as large as one carrier's mean over the frame, which sets the ridge.
        for _ in range(2):
            ridge = noise / mean_power(channel) * (self.symbols + self._pilot_count) / self._pilot_count
            sizes = fit_offsets(offsets, raw - channel * sent, ridge + 1e-4)
            heard = raw - sizes[0] * offsets[0] - sizes[1] * offsets[1]
            if learn_amplifier:
                terms = self._pilot_terms(index)
                weights = least_squares((terms * channel).reshape(len(terms), -1), heard.ravel())
                bent = as_samples(np.tensordot(weights, terms, 1))
                explained = heard.size * (
                    mean_power(heard - channel * sent) / max(mean_power(heard - channel * bent), 1e-30) - 1
                )
                if amplifier or explained > _WORTH_A_CURVE:
                    amplifier, sent = Curve(weights), bent
            channel, noise = self._channel(heard, sent)
            if amplifier is None:
                break
        gain: complex = self.plan.clipper.gain if self.plan.clipper else 1.0
        if amplifier:
            gain *= complex(np.vdot(clean, sent) / np.vdot(clean, clean))
        learned = Learned(channel, max(noise, 1e-7 * mean_power(channel)), amplifier, gain)
        later = self._offsets(frame.dc_turn_rad, frame.payload_delay, self.symbols)
        carriers = self._carriers(frame.payload, self.symbols) - sizes[0] * later[0] - sizes[1] * later[1]
        return learned, Payload(carriers, later, learned)
