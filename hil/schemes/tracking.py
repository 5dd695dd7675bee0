"""Decision-aided removal of what the link leaves behind: phase wander and two faint offsets."""

import math
from functools import lru_cache

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, kernel, subkernel
from hil.dsp.lanes import WIDTH, complex_total, load, pairs, product, spread, store, total, turned
from hil.dsp.mixing import tone

CHUNK_SYMBOLS = 32  # phase is taken as constant over this many
_CHUNK = 2 * CHUNK_SYMBOLS  # in reals


@lru_cache(maxsize=8)
def _window(half: int) -> Reals:
    """A Hann window of twice the length averages about as much noise as a flat one."""
    return np.hanning(2 * half + 1)[1:-1].copy()


@subkernel
def _offsets(symbols: Reals, expected: Reals, wave: Reals, turns: Samples) -> tuple[complex, complex]:
    """The constant, and the size of the tone `wave`, that best explain what one row has left over."""
    left = along = across = waves = spread(0)
    for chunk in range(len(turns)):
        turn = pairs(turns[chunk].real, turns[chunk].imag)
        for at in range(chunk * _CHUNK, (chunk + 1) * _CHUNK, WIDTH):
            residual, piece = load(symbols, at) - product(load(expected, at), turn), load(wave, at)
            left, waves = left + residual, waves + piece
            along, across = along + residual * piece, across + residual * turned(piece)
    plain, tuned, overlap = complex_total(left), complex(total(along), total(across)), complex_total(waves)
    own = 1.0001 * len(symbols) / 2  # with no carrier offset the two are one and the same
    scale = 1 / (own * own - abs(overlap) ** 2)
    return (own * plain - overlap * tuned) * scale, (own * tuned - overlap.conjugate() * plain) * scale


@subkernel
def _smooth(phases: Reals, matches: Samples, turns: Samples, window: Reals) -> None:
    """Adds what the matches show to one row's phases and averages them, in place; `turns` follow."""
    rough, reach = np.empty_like(phases), len(window) // 2
    for chunk in range(len(phases)):
        match = matches[chunk] * turns[chunk].conjugate()
        rough[chunk] = phases[chunk] + math.atan2(match.imag, match.real)
    for chunk in range(len(phases)):
        summed = weight = 0.0
        for other in range(max(chunk - reach, 0), min(chunk + reach + 1, len(phases))):
            share = window[np.uint64(other - chunk + reach)]
            summed, weight = summed + share * rough[np.uint64(other)], weight + share
        phases[chunk] = summed / weight
    _set_turns(phases, turns)


@subkernel
def _set_turns(phases: Reals, turns: Samples) -> None:
    for chunk in range(len(phases)):
        turns[chunk] = complex(math.cos(np.float32(phases[chunk])), math.sin(np.float32(phases[chunk])))


@kernel
def _refine(symbols: Reals, expected: Reals, wave: Reals, phases: Reals, window: Reals, out: Reals) -> None:
    """`phases` has one row for all, or one for each; it is updated."""
    turns, matches = np.empty(phases.shape, np.complex64), np.zeros(phases.shape, np.complex64)
    for own in range(len(phases)):
        _set_turns(phases[own], turns[own])
    for row in range(len(symbols)):
        own, begin = row % len(phases), row * symbols.shape[1]
        constant, size = _offsets(symbols[row], expected[row], wave, turns[own])
        level, sized = pairs(constant.real, constant.imag), pairs(size.real, size.imag)
        for chunk in range(phases.shape[1]):
            along = across = spread(0)
            for at in range(chunk * _CHUNK, (chunk + 1) * _CHUNK, WIDTH):
                cleared = load(symbols, begin + at) - level - product(load(wave, at), sized)
                store(out, begin + at, cleared)
                wanted = load(expected, begin + at)
                along, across = along + cleared * wanted, across + cleared * turned(wanted)
            matches[own, chunk] += complex(total(along), total(across))
    for own in range(len(phases)):
        _smooth(phases[own], matches[own], turns[own], window)
    for row in range(len(symbols)):
        for chunk in range(phases.shape[1]):
            turn, first = turns[row % len(phases), chunk], row * symbols.shape[1] + chunk * _CHUNK
            for at in range(first, first + _CHUNK, WIDTH):
                store(out, at, product(load(out, at), pairs(turn.real, -turn.imag)))


class Corrections:
    """Holds (rows, n) or [n] symbols, n a multiple of the chunk, and improves them as decisions improve."""

    def __init__(
        self, symbols: Samples, dc_turn_rad: float, window_symbols: int, phases: Reals, one_phase: bool = True
    ) -> None:
        """`phases` is a first, unwrapped estimate for each chunk. With `one_phase`, all rows share it."""
        self._shape, count = symbols.shape, symbols.shape[-1]
        if count != len(phases) * CHUNK_SYMBOLS:
            raise ValueError("the symbols are not whole chunks, each with its phase")
        self._symbols = as_samples(symbols).reshape(-1, count).view(np.float32)
        self._tone = tone(dc_turn_rad, count).view(np.float32)
        self._phases = np.array([phases] * (1 if one_phase else len(self._symbols)), float)
        self._window = _window(max(1, min(window_symbols, count // 2) // CHUNK_SYMBOLS))

    def refine(self, expected: Samples) -> Samples:
        """The symbols, corrected to agree best with what the decisions predict."""
        wanted, out = (
            as_samples(expected).view(np.float32).reshape(self._symbols.shape),
            np.empty_like(self._symbols),
        )
        _refine(self._symbols, wanted, self._tone, self._phases, self._window, out)
        return out.view(np.complex64).reshape(self._shape)
