"""The generator behind payloads, pilots and the sync word.

Recordings are scored by generating their payload again, so this must never change:
it is SplitMix64 used as a counter, as specified in docs/link.md.
"""

from enum import IntEnum

import numpy as np

from hil.dsp.arrays import Integers

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


class Stream(IntEnum):
    SYNC = 0
    PILOTS = 1
    PAYLOAD = 2
    HEADER = 3
    SIGNS = 4


def splitmix64(state: int, count: int) -> Integers:
    """The first `count` outputs, as uint64."""
    z = np.uint64(state) + _GAMMA * np.arange(1, count + 1, dtype=np.uint64)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def draw(stream: Stream, seed: int, index: int, count: int, order: int) -> Integers:
    """[count] integers in [0, order), fixed by the stream, the seed and a 32-bit index."""
    state = int(splitmix64((seed << 8) | stream, 1)[0]) ^ index
    top = splitmix64(int(splitmix64(state, 1)[0]), count) >> np.uint64(32)
    return ((top * np.uint64(order)) >> np.uint64(32)).astype(np.int64)
