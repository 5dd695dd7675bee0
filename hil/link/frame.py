"""The frame: sync word, header, pilots, the sync word again, payload."""

import binascii
from dataclasses import dataclass
from functools import cached_property

from pydantic import field_validator

from hil.dsp import filters
from hil.dsp.arrays import Integers, Reals, Samples
from hil.dsp.prng import Stream, draw
from hil.dsp.pulses import root_raised_cosine
from hil.link import header
from hil.schemes.base import Layout
from hil.settings import Settings, setting

SYNC_SYMBOLS = 128
SYNC_WORD = header.rotating_bpsk(draw(Stream.SYNC, 0, 0, SYNC_SYMBOLS, 2))
_PULSE_SPAN = 32


class LinkSettings(Settings):
    seed: int = setting(1, "Fixes the payload and the pilots", low=0, high=2**32 - 1)
    pilot_symbols: int = setting(512, "Pilots in a frame; a multiple of 64", low=128, high=4096)
    payload_symbols: int = setting(7680, "Payload in a frame; a multiple of 64", low=256, high=16384)
    timeout_s: float = setting(
        3.0,
        "A run of so many frames gives up after this much signal without one",
        unit="s",
        low=0.1,
        high=3600,
    )

    @field_validator("pilot_symbols", "payload_symbols")
    @classmethod
    def _whole_chunks(cls, value: int) -> int:
        if value % 64:
            raise ValueError(
                f"link.pilot_symbols and link.payload_symbols must be multiples of 64, got {value}; "
                f"try {round(value / 64) * 64}"
            )
        return value


@dataclass(frozen=True)
class FrameFormat:
    """Where things are, in samples from the peak of a frame's first symbol."""

    layout: Layout
    scheme_name: str
    seed: int
    cycle: int  # frame numbers wrap here: the frames in a cyclic buffer, or all that a header holds

    @cached_property
    def tag(self) -> int:
        """Sent in the header, so that frames made with other settings are never scored as errors."""
        layout = self.layout
        facts = (self.scheme_name, self.seed, self.cycle, layout.order, layout.channels, layout.messages)
        text = " ".join(str(fact) for fact in (*facts, layout.pilot_samples, layout.payload_samples))
        return binascii.crc_hqx((text + layout.fingerprint).encode(), 0xFFFF)

    @cached_property
    def step(self) -> int:
        return self.layout.samples_per_symbol

    @cached_property
    def pilots_at(self) -> int:
        return (SYNC_SYMBOLS + header.SYMBOLS) * self.step

    @cached_property
    def second_sync_at(self) -> int:
        return self.pilots_at + self.layout.pilot_samples

    @cached_property
    def payload_at(self) -> int:
        return self.second_sync_at + SYNC_SYMBOLS * self.step

    @cached_property
    def length(self) -> int:
        return self.payload_at + self.layout.payload_samples

    @cached_property
    def pulse(self) -> Reals:
        return root_raised_cosine(self.layout.rolloff, _PULSE_SPAN, self.step)

    def shape(self, symbols: Samples) -> Samples:
        """The link's own [n] symbols -> (1, margin + n * step + margin)."""
        return filters.shape(symbols[None], self.pulse, self.step, self.layout.margin)

    def payload(self, number: int) -> Integers:
        """The messages of a frame. Only the transmitter and the error counter may ask."""
        return draw(Stream.PAYLOAD, self.seed, number, self.layout.messages, self.layout.order)
