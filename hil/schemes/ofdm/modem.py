"""OFDM on the common frame: what `ofdm` and `autoencoder` share."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel, mean_power, power
from hil.dsp.mixing import tone
from hil.dsp.prng import Stream, draw
from hil.dsp.slicer import Slicer
from hil.schemes.base import PILOT_SETS, Budget, Layout, Received, Sections
from hil.schemes.learning import WAVEFORM_TERMS, Curve, curve_terms, least_squares
from hil.schemes.ofdm.channel import estimate_channel
from hil.schemes.ofdm.clipping import Carriers, Clipper
from hil.schemes.ofdm.offsets import Offsets, equalised, phase_against

_LINK_ROLLOFF = 0.25
_LEAST_PILOT_CARRIERS = 512  # over all pilot symbols
_WORTH_A_CURVE = 16.0  # noise powers that the amplifier's four terms together must explain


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

    def __init__(
        self, carriers: Samples, offsets: Offsets, learned: Learned, slicer: Slicer, points: Samples
    ) -> None:
        """Plain decisions give a first phase for each symbol."""
        self._carriers, self._offsets, self._channel = carriers, offsets, learned.channel
        self._undo = np.reciprocal(learned.channel)
        self._turns = slicer.follow(carriers * self._undo, learned.gain, power(learned.channel), points)
        self.heard = equalised(carriers, self._undo, self._turns)

    def refine(self, expected: Samples, gain: complex = 1) -> None:
        """Bring `heard` to agree best with what the decisions predict, times a gain."""
        channel = self._channel * np.complex64(gain)
        sizes = self._offsets.fit(self._carriers, expected, channel, self._turns, 1e-4)
        cleared = self._offsets.removed(self._carriers, sizes)
        self._turns = phase_against(cleared, as_samples(expected), channel)
        self.heard = equalised(cleared, self._undo, self._turns)


@kernel
def _cut(section: Samples, first: int, period: int, windows: Samples) -> None:
    for row in range(len(windows)):
        for i in range(windows.shape[1]):
            windows[row, i] = section[np.uint64(first + row * period + i)]


@kernel
def _pick(bins: Samples, places: Integers, factors: Samples) -> Samples:
    out = np.empty((len(bins), len(places)), np.complex64)
    for row in range(len(bins)):
        for k in range(len(places)):
            out[row, k] = bins[row, np.uint64(places[k])]
        for k in range(len(places)):
            out[row, k] *= factors[k]
    return out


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
        advance = np.exp(2j * np.pi * carriers.indices * early / self._size)
        self._places, self._advance = (
            carriers.indices % self._size,
            as_samples(advance * carriers.size**0.5 / self._size),
        )
        terms = min(used // 3, 8 + 2 * plan.prefix)
        position = carriers.indices / np.abs(carriers.indices).max()
        self._smooth = np.linalg.qr(np.polynomial.chebyshev.chebvander(position, terms - 1))[0].T.astype(
            np.float32, "C"
        )
        self._still = np.ones(self._pilot_count, np.complex64)
        self._section_lengths = tuple(
            self._length(n) + 2 * self.layout.margin for n in (self._pilot_count, self.symbols)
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

    def _carriers(self, frame: Received) -> tuple[Samples, Samples, Samples]:
        """[n, used] of the pilots and of the payload, and the offsets' two shapes, from one transform."""
        count = self._pilot_count
        if (frame.pilots.shape[1], frame.payload.shape[1]) != self._section_lengths:
            raise ValueError("the sections do not fit the layout")
        end = count + self.symbols
        windows = np.empty(((end + 5) // 4 * 4, self._size), np.complex64)  # whole batches are much faster
        _cut(frame.pilots[0], self._first, self._period, windows[:count])
        _cut(frame.payload[0], self._first, self._period, windows[count:end])
        windows[end], windows[end + 1 :] = 1, tone(frame.dc_turn_rad, self._size)
        rows = _pick(scipy.fft.fft(windows, overwrite_x=True), self._places, self._advance)
        return rows[:count], rows[count:end], rows[end : end + 2] * np.float32(self.plan.carriers.size**-0.5)

    def receive(
        self, frame: Received, slicer: Slicer, points: Samples, learn_amplifier: bool
    ) -> tuple[Learned, Payload]:
        index, turn = frame.number % PILOT_SETS, frame.dc_turn_rad
        sent = clean = self._pilots(index)
        raw, carriers, shapes = self._carriers(frame)
        offsets = Offsets(shapes, tone(turn * self._period, self._pilot_count))
        amplifier, heard = None, raw
        channel, noise = estimate_channel(heard, sent, self._smooth)
        # The offsets fall on one or two carriers and would wreck those, so the pilots must find them first.
        # They are about as large as one carrier's mean over the frame, which sets the ridge.
        for _ in range(2):
            ridge = noise / mean_power(channel) * (self.symbols + self._pilot_count) / self._pilot_count
            sizes = offsets.fit(raw, sent, channel, self._still, ridge + 1e-4)
            heard = offsets.removed(raw, sizes)
            if learn_amplifier:
                terms = self._pilot_terms(index)
                weights = least_squares((terms * channel).reshape(len(terms), -1), heard.ravel())
                bent = as_samples(np.tensordot(weights, terms, 1))
                explained = heard.size * (
                    mean_power(heard - channel * sent) / max(mean_power(heard - channel * bent), 1e-30) - 1
                )
                if amplifier or explained > _WORTH_A_CURVE:
                    amplifier, sent = Curve(weights), bent
            channel, noise = estimate_channel(heard, sent, self._smooth)
            if amplifier is None:
                break
        gain: complex = self.plan.clipper.gain if self.plan.clipper else 1.0
        if amplifier:
            gain *= complex(np.vdot(clean, sent) / np.vdot(clean, clean))
        learned = Learned(channel, max(noise, 1e-7 * mean_power(channel)), amplifier, gain)
        later = Offsets(shapes, tone(turn * self._period, self.symbols, turn * frame.payload_delay))
        return learned, Payload(later.removed(carriers, sizes), later, learned, slicer, points)
