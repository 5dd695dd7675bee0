"""Our default receiver: send the decisions through a copy of the transmitter, and subtract what it adds."""

from collections.abc import Callable

import numpy as np

from hil.dsp.arrays import Integers, Samples
from hil.dsp.slicer import Slicer

_PASSES = 10


def cancel(
    heard: Samples, transmitter: Callable[[Samples], Samples], gain: complex, slicer: Slicer, points: Samples
) -> tuple[Integers, Samples]:
    """[n, used] decisions, and what the transmitter makes of them.

    `gain` is the transmitter's best single gain. Without it the first decisions are too poor to start from.
    """
    undo = np.complex64(1 / gain)
    messages, expected = slicer(heard * undo), np.empty_like(heard)
    unsettled = np.arange(len(heard))
    for remaining in reversed(range(_PASSES + 1)):
        decided = points.take(messages[unsettled])
        expected[unsettled] = copy = transmitter(decided)
        again = slicer(decided + (heard[unsettled] - copy) * undo)
        changed = (again != messages[unsettled]).any(axis=1)
        if not (remaining and changed.any()):
            break
        messages[unsettled] = again
        unsettled = unsettled[changed]
    return messages, expected
