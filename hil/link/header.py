"""The header's 128 symbols: revision, frame number, waveform tag and CRC under an (8, 4) code."""

import binascii
import struct
from dataclasses import dataclass, field

import numpy as np

from hil.dsp.arrays import Integers, Samples, as_samples, kernel
from hil.dsp.prng import Stream, draw

SYMBOLS = 128
NUMBERS = 1 << 28  # frame numbers wrap here
_GENERATOR = np.array([[1] * 8, [0, 0, 0, 0, 1, 1, 1, 1], [0, 0, 1, 1, 0, 0, 1, 1], [0, 1, 0, 1, 0, 1, 0, 1]])
_CODEWORDS = 1 - 2 * ((np.arange(16)[:, None] >> np.arange(3, -1, -1) & 1) @ _GENERATOR % 2)


def rotating_bpsk(bits: Integers) -> Samples:
    """pi/2-BPSK. Its envelope never passes through zero, so saturation hardly changes it."""
    return ((1 - 2 * bits) * 1j ** (np.arange(len(bits)) % 4)).astype(np.complex64)


# Scrambling keeps a header full of zeros from being a tone.
_COVER = rotating_bpsk(draw(Stream.HEADER, 0, 0, SYMBOLS, 2))


@kernel
def _likeliest_octets(symbols: Samples, cover: Samples, codewords: Integers) -> Integers:
    octets, soft = np.zeros(8, np.uint8), np.empty(SYMBOLS, np.float32)
    for k in range(SYMBOLS):
        soft[k] = (symbols[k] * cover[k].conjugate()).real
    for nibble in range(16):
        best, best_match = 0, 0.0
        for value in range(16):
            match = 0.0
            for bit in range(8):
                match += codewords[value, bit] * soft[16 * bit + nibble]
            if value == 0 or match > best_match:
                best, best_match = value, match
        octets[nibble // 2] |= best << (4 - 4 * (nibble % 2))
    return octets


@dataclass(frozen=True)
class Header:
    number: int
    tag: int  # of the settings that shape the waveform
    revision: int = field(default=0, compare=False)

    def symbols(self) -> Samples:
        """[128]."""
        body = struct.pack(">IH", self.revision * NUMBERS + self.number, self.tag)
        octets = np.frombuffer(body + struct.pack(">H", binascii.crc_hqx(body, 0xFFFF)), np.uint8)
        nibbles = np.stack([octets >> 4, octets & 15], axis=1).ravel()
        # Transposed, so that a short burst of noise touches each codeword once.
        return (_CODEWORDS[nibbles].T.ravel() * _COVER).astype(np.complex64)

    @classmethod
    def decode(cls, symbols: Samples) -> "Header | None":
        """From [128] symbols in their proper phase; None if the CRC fails."""
        octets = _likeliest_octets(as_samples(symbols), _COVER, _CODEWORDS).tobytes()
        number, tag, check = struct.unpack(">IHH", octets)
        return (
            cls(number % NUMBERS, tag, number // NUMBERS)
            if check == binascii.crc_hqx(octets[:6], 0xFFFF)
            else None
        )
