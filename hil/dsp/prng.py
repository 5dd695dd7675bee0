"""The generator behind payloads, pilots and the sync word.

Recordings are scored by generating their payload again, so this must never change:
it is SplitMix64 used as a counter, as specified in docs/link.md.
"""

from enum import IntEnum

import numpy as np

from hil.dsp.arrays import Integers, kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


class Stream(IntEnum):
    SYNC = 0
    PILOTS = 1
    PAYLOAD = 2
    HEADER = 3
    SIGNS = 4


@kernel
def splitmix64(state: np.uint64, number: int) -> np.uint64:
    """The generator's output of this number, from 1."""
    z = np.uint64(state) + _GAMMA * np.uint64(number)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _draw(key: int, index: int, order: int, out: Integers) -> None:
    state = splitmix64(splitmix64(np.uint64(key), 1) ^ np.uint64(index), 1)
    for i in range(len(out)):
        out[i] = ((splitmix64(state, i + 1) >> np.uint64(32)) * np.uint64(order)) >> np.uint64(32)


def draw(stream: Stream, seed: int, index: int, count: int, order: int) -> Integers:
    """[count] integers in [0, order), fixed by the stream, the seed and a 32-bit index."""
    out = np.empty(count, np.int64)
    _draw((seed << 8) | int(stream), index, order, out)
    return out
