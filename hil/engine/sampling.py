"""Which frames a receiver that cannot keep up is given.

Each frame is drawn by lot, with a chance fixed before it is seen, and then stands for 1 / chance
frames. Without that weight the error rate would read low: bad frames take longest to decode, so
more are skipped in bad times.
"""

import random

_GRACE = 0.25  # of the backlog that can be borne, before any frame is skipped
_HALVINGS = 10  # of the chance, by the time that all of it is used
_LEAST_CHANCE = 2.0**-10


def chance_for(backlog: float) -> float:
    """`backlog` is 1 where it can be borne no longer."""
    return max(2.0 ** (-_HALVINGS * max(backlog - _GRACE, 0) / (1 - _GRACE)), _LEAST_CHANCE)


class Lottery:
    def __init__(self) -> None:
        self._random = random.Random(0)
        self.taken = self.skipped = 0
        self.receiver_s = 0.0  # spent on the frames taken

    def draw(self, chance: float) -> bool:
        taken = chance >= 1 or self._random.random() < chance
        self.taken, self.skipped = self.taken + taken, self.skipped + (not taken)
        return taken

    def least_useful_chance(self, busy_s: float) -> float:
        """At which the receiver costs as much as all else. Under it, a twin would gain little speed."""
        if not self.receiver_s:
            return 1.0
        return min(
            (busy_s - self.receiver_s) / (self.taken + self.skipped) * self.taken / self.receiver_s, 1.0
        )
