"""The receivers, each a way of using the one trellis search."""

from dataclasses import dataclass

import numpy as np

from hil.dsp import trellis
from hil.dsp.arrays import Integers, Samples, mean_power

# By shaping, best first.
RECEIVERS = {
    "rrc": ("ml",),
    "sinc2": ("viterbi", "ddfse", "dfe"),
    "t2": ("viterbi",),
    "si": ("list", "iterative", "rsse", "viterbi"),
}
LIST_SIZE = 4
NEIGHBOURS = 4
SUBSETS = 4
_BEAM = 12.0  # noise powers: a survivor this far behind is about e^12 times less likely than the best


def default_memory(shaping: str, receiver: str) -> int:
    return {"ml": 0, "dfe": 0, "ddfse": 1}.get(receiver, 1 if shaping == "t2" else 2)


def passes(receiver: str, order: int, memory: int) -> list[tuple[int, ...]]:
    """For each search that a receiver makes: the symbols tried, then what a state holds at each age."""
    if receiver == "iterative":
        return [
            (order, order),
            *((min(NEIGHBOURS + 1, order),) * (held + 1) for held in range(2, memory + 1)),
        ]
    if receiver == "rsse":
        return [(order, order, *(min(SUBSETS, order),) * (memory - 1))]
    return [(min(LIST_SIZE, order) if receiver == "list" else order,) * (memory + 1)]


def branches(receiver: str, order: int, memory: int) -> int:
    """Per symbol, as the paper counts them: before any survivor is dropped."""
    return sum(int(np.prod(sizes)) for sizes in passes(receiver, order, memory))


@dataclass(frozen=True)
class Evidence:
    """One frame, guards included."""

    heard: Samples  # [n, width], in white noise
    taps: Samples  # as the trellis takes them; the first acts `lead` symbols early
    lead: int
    table: Samples  # [order, receivers]: the constellation as the linear equaliser gives it
    rough: Samples  # [n, receivers]: from that equaliser, with white errors
    guess: Integers  # [n]: the nearest points to those
    known: Integers  # [n]: the guards, and -1 between them
    least_beam: float

    def search(
        self, heard: Samples, taps: Samples, delay: int, choices: Integers, classes: Integers
    ) -> Integers:
        """With taps whose first acts `delay` symbols early."""
        late = np.concatenate([np.zeros_like(heard[:delay]), heard[: len(heard) - delay]])
        # What this model leaves unexplained, which is more than the noise if it leaves taps out.
        unexplained = (late[:512] - trellis.synthesise(self.guess[:512], taps))[16:-16]
        beam = max(max(_BEAM, 2 * heard.shape[1]) * mean_power(unexplained), self.least_beam)
        return trellis.search(late, taps, self.known, choices, classes, beam)


def _list(evidence: Evidence, memory: int) -> Integers:
    """Cancel all but the two strongest pairs with the linear decisions, and search among their runners-up."""
    scatter = mean_power((evidence.rough[:512] - evidence.table[evidence.guess[:512]])[16:-16])
    choices = trellis.shortlist(
        evidence.rough, evidence.table, LIST_SIZE, _BEAM * scatter * len(evidence.table.T) ** 0.5
    )
    delay = min(evidence.lead, 1)
    strongest = evidence.taps[evidence.lead - delay :][: delay + 1]
    weaker = evidence.taps.copy()
    weaker[evidence.lead - delay : evidence.lead + 1] = 0
    others = trellis.synthesise(evidence.guess, weaker, evidence.lead)
    return evidence.search(
        evidence.heard - others, strongest, delay, choices, trellis.whole(choices.shape[1], memory)
    )


def decide(evidence: Evidence, receiver: str, memory: int, subsets: Integers) -> Integers:
    """[n] symbols. `subsets` is the partition that `rsse` uses."""
    if receiver == "ml":
        return evidence.guess
    if receiver == "list":
        return _list(evidence, memory)
    decided = None
    for size, *held in passes(receiver, len(evidence.table), memory):
        classes = trellis.whole(size, len(held))
        if receiver == "rsse":
            classes[1:] = subsets
        if decided is None:
            choices = np.arange(size)[None]
        else:
            choices = trellis.shortlist(evidence.table, evidence.table, size)[decided]
        # Earlier taps are left as noise: a state must hold a symbol until its main tap has been heard.
        delay = min(evidence.lead, max(len(held) - 1, 1))
        decided = evidence.search(
            evidence.heard, evidence.taps[evidence.lead - delay :], delay, choices, classes
        )
    assert decided is not None
    return decided
