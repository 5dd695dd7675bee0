"""When to sound the channel again, and whether an estimate can be used.

It runs at the receiving end and depends on the received frames alone, so a replay, with no transmitter
to tell, reaches the same decisions and the same ages.
"""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Samples, power
from hil.errors import BadInput
from hil.schemes.base import REVISIONS, Feedback

_WORST_CONDITION = 1000.0
_DEAD = 1e-3  # of the strongest user's or antenna's power
_GIVE_UP_AFTER = 5  # unusable soundings, with no good one yet
_REPEAT_AFTER_S = 2.0  # if the transmitter has not taken up an estimate by then
# Interference, in squared units of a grid of spacing 2, beyond what the noise explains.
_HARMLESS, _HARMFUL = 0.02, 0.3


def fault_in(channel: Samples, error_power: float) -> str | None:
    """Why a [users, antennas] estimate, with this error in each entry, cannot be inverted."""
    users, antennas = channel.shape
    for noun, axis in (("user", 1), ("antenna", 0))[: 1 + (users == antennas)]:
        levels = power(channel).mean(axis=axis)
        if len(dead := np.flatnonzero(levels < max(_DEAD * levels.max(), 8 * error_power))):
            return f"the channel of {noun} {dead[0] + 1} is dead; check its cable, or use fewer users"
    gains = np.linalg.svd(channel, compute_uv=False)
    if gains[-1] ** 2 < max((gains[0] / _WORST_CONDITION) ** 2, 6 * (antennas - users + 1) * error_power):
        return (
            f"the channel is singular (condition number {gains[0] / max(gains[-1], 1e-9 * gains[0]):.3g}): "
            "the users hear the same mix of antennas; change the wiring, or use fewer users"
        )
    return None


@dataclass
class _Estimate:
    time_s: float
    interference: float | None = None  # in the first frame precoded with it


class Loop:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._made: dict[int, _Estimate] = {}
        self._awaited: tuple[int, float] | None = None  # a revision, and when it was sent
        self._newest = self._failures = 0
        self.soundings = 0
        self.fault: str | None = None

    def age_s(self, revision: int, time_s: float) -> float | None:
        """None for an estimate made before this receiver started."""
        return time_s - self._made[revision].time_s if revision in self._made else None

    def _due(self, revision: int, time_s: float, interference: float) -> bool:
        if self._awaited and revision != self._awaited[0] and time_s - self._awaited[1] < _REPEAT_AFTER_S:
            return False
        self._awaited = None
        made = self._made.get(revision)
        if made is None or time_s - made.time_s >= self._interval_s:
            return True
        if made.interference is None:
            made.interference = interference
        # What was there from the start is the amplifier's doing, and sounding again would not cure it.
        return interference > min(max(_HARMLESS, 2 * made.interference), _HARMFUL)

    def observe(
        self, revision: int, time_s: float, channel: Samples, error_power: float, interference: float
    ) -> Feedback | None:
        """Take in a frame, and say what the transmitter should be told, if anything."""
        if not self._due(revision, time_s, interference):
            return None
        self.fault = fault_in(channel, error_power)
        if self.fault:
            self._failures += 1
            if not self.soundings and self._failures >= _GIVE_UP_AFTER:
                raise BadInput(self.fault)
            self._awaited = (0, time_s)
            return Feedback(0, None) if revision else None
        self._newest = (revision or self._newest) % (REVISIONS - 1) + 1
        self._made[self._newest], self._awaited = _Estimate(time_s), (self._newest, time_s)
        self.soundings += 1
        return Feedback(self._newest, channel)
