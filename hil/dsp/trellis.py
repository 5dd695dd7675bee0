"""One sequence search for every receiver with memory.

The model is heard[k] = sum over j of taps[j, x[k - j], x[k - j - 1]] + white noise, so a tap may
depend on a pair of symbols. Each survivor supplies the symbols that its state does not hold. Decision
feedback, delayed decision feedback, reduced-state and full Viterbi differ only in how many
symbols, and how much of each, a state holds.

The kernels take `lanes`, a tuple with an item for each real dimension. A tuple's length is known when
it is compiled, so the short inner loops unroll.
"""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples, kernel

Lanes = tuple[int, ...]


def _parts(values: Samples) -> Reals:
    return as_samples(values).view(np.float32)


def _lanes(values: Samples) -> Lanes:
    return (0,) * (2 * values.shape[-1])


@kernel
def _synthesise(symbols: Integers, taps: Reals, out: Reals, lanes: Lanes) -> None:
    """`taps` is [newer, older, depth * lanes], so that a pair's whole response is one run."""
    paired, length = np.int64(taps.shape[1] > 1), taps.shape[2]
    for k in range(len(symbols)):
        newer, older = np.uint64(symbols[k]), np.uint64(symbols[max(k - 1, 0)] * paired)
        start = np.uint64(k * len(lanes))
        for j in range(length // len(lanes)):
            for d in range(len(lanes)):
                at = np.uint64(j * len(lanes) + d)
                out[start + at] += taps[newer, older, at]


def synthesise(symbols: Integers, taps: Samples, delay: int = 0) -> Samples:
    """[n, width]: the model's output, `delay` steps on. `taps` is [depth, order, order or 1, width]."""
    out = np.zeros((len(symbols) + delay + len(taps), taps.shape[-1]), np.complex64)
    runs = _parts(np.moveaxis(taps, 0, 2).reshape(*taps.shape[1:3], -1))
    _synthesise(symbols, runs, out.view(np.float32).ravel(), _lanes(taps))
    return out[delay : delay + len(symbols)]


@kernel
def _shortlist(heard: Reals, table: Reals, margin: float, out: Integers, lanes: Lanes) -> None:
    distances = np.empty(table.shape[1], np.float32)
    keys = distances.view(np.int32)
    for k in range(len(heard)):
        for label in range(len(distances)):
            total = np.float32(0)
            for d in range(len(lanes)):
                total += (heard[k, d] - table[d, label]) ** 2
            distances[label] = total
        limit = np.float32(1e30)
        for rank in range(out.shape[1]):
            # Positive floats sort as their bits do; with the label in the low bits, no branch is needed.
            least = np.int32(0x7FFFFFFF)
            for label in range(len(keys)):
                least = min(least, np.int32(keys[label] & ~0x3FF | label))
            nearest = np.uint64(least & 0x3FF)
            if rank and distances[nearest] > limit:
                break
            limit = min(limit, np.float32(distances[nearest] + margin))
            out[k, rank], distances[nearest] = nearest, 3e38


def shortlist(heard: Samples, table: Samples, size: int, margin: float = 1e29) -> Integers:
    """[n, size]: the nearest of up to 1024 [order, width] points to each row, nearest first.

    A list ends early, with -1, at points whose squared distance is over `margin` more than the nearest's.
    """
    out = np.full((len(heard), min(size, len(table))), -1)
    _shortlist(_parts(heard), _parts(table).T.copy(), float(margin), out, _lanes(table))
    return out


@kernel
def _search(
    heard: Reals,
    taps: Reals,
    known: Integers,
    choices: Integers,
    codes: Integers,
    beam: np.float32,
    nodes: Integers,
    lanes: Lanes,
) -> Integers:
    """Survivors are chains of `nodes`: parent, symbol, place among the choices. Empty if they run out."""
    depth, memory, paired = len(taps), len(codes), np.int64(taps.shape[2] > 1)
    states = 1
    for age in range(memory):
        states += codes[age].max()
    nodes[0, 0], nodes[0, 1], nodes[0, 2] = 0, known[0], 0
    first, count = 0, 1  # the survivors are the newest nodes
    metrics, costs = np.zeros(states, np.float32), np.zeros(states, np.float32)
    slots, offers = np.full(states, -1), np.zeros((states, 4), np.int32)
    rest = np.zeros(len(lanes), np.float32)
    for k in range(len(heard)):
        row = np.uint64(k if len(choices) > 1 else 0)
        offered, best = 0, np.float32(1e30)
        for survivor in range(count):
            at = np.uint64(first + survivor)
            last, older = np.uint64(nodes[at, 1] * paired), 0
            for d in range(len(lanes)):
                rest[d] = heard[k, d]
            for j in range(1, max(depth, memory)):
                parent = np.uint64(nodes[at, 0])
                if j < memory:
                    older += codes[j, np.uint64(nodes[at, 2])]
                if j < depth:
                    a, b = np.uint64(nodes[at, 1]), np.uint64(nodes[parent, 1] * paired)
                    for d in range(len(lanes)):
                        rest[d] -= taps[j, a, b, d]
                at = parent
            for place in range(choices.shape[1] if known[k] < 0 else 1):
                symbol = choices[row, place] if known[k] < 0 else known[k]
                if symbol < 0:
                    break
                cost = metrics[survivor]
                for d in range(len(lanes)):
                    cost += (rest[d] - taps[0, np.uint64(symbol), last, d]) ** 2
                if cost > best + beam and offered:
                    continue
                best = min(best, cost)
                state = np.uint64(older + codes[0, place] if memory else 0)
                if slots[state] < 0:
                    slots[state] = offered
                    offered += 1
                elif cost >= costs[np.uint64(slots[state])]:
                    continue
                slot = np.uint64(slots[state])
                costs[slot] = cost
                offers[slot, 0], offers[slot, 1] = first + survivor, symbol
                offers[slot, 2], offers[slot, 3] = place, state
        first, count = first + count, 0
        if first + offered > len(nodes):
            return np.empty(0, np.int64)
        for offer in range(offered):
            slots[np.uint64(offers[offer, 3])] = -1
            # Written either way and kept by counting it: cheaper than an unpredictable branch.
            for column in range(3):
                nodes[np.uint64(first + count), column] = offers[offer, column]
            metrics[np.uint64(count)] = costs[offer] - best
            count += costs[offer] <= best + beam
        count = max(count, 1)
    symbols = np.empty(len(heard), np.int64)
    final = first + np.argmin(metrics[:count])
    for k in range(len(heard) - 1, -1, -1):
        symbols[k], final = nodes[final, 1], np.int64(nodes[final, 0])
    return symbols


def search(
    heard: Samples, taps: Samples, known: Integers, choices: Integers, classes: Integers, beam: float = 1e29
) -> Integers:
    """The likeliest [n] symbols for [n, width] samples.

    `known` is each step's symbol, or -1; the first is known, and is taken to have stood for ever before.
    `choices` is [n or 1, size], the symbols to try, up to any -1. `classes` is [memory, size]: what a
    state holds of a symbol at each age, by its place among the choices. Survivors more than `beam`
    behind the best are dropped.
    """
    radices = np.cumprod([1, *(classes.max(axis=1, initial=0) + 1)])
    known, choices, codes = (
        np.require(values, np.int64, ["C", "W"]) for values in (known, choices, classes * radices[:-1, None])
    )
    for per_step in (min(16, radices[-1]), radices[-1]):
        nodes = np.empty((per_step * len(heard) + radices[-1] + 1, 3), np.int32)
        found = _search(
            _parts(heard), _parts(taps), known, choices, codes, np.float32(beam), nodes, _lanes(taps)
        )
        if len(found):
            break
    return found


def whole(size: int, memory: int) -> Integers:
    """The classes of a state that holds this many whole symbols."""
    return np.tile(np.arange(size), (memory, 1))
