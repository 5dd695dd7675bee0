"""Decision-aided removal of what the link leaves behind: phase wander and two faint offsets."""

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples
from hil.dsp.mixing import phasor, tone

CHUNK_SYMBOLS = 32  # phase is taken as constant over this many


class Corrections:
    """Holds (rows, n) or [n] symbols, n a multiple of the chunk, and improves them as decisions improve."""

    def __init__(
        self, symbols: Samples, dc_turn_rad: float, window_symbols: int, phases: Reals, one_phase: bool = True
    ) -> None:
        """`phases` is a first, unwrapped estimate for each chunk. With `one_phase`, all rows share it."""
        self._shape, count = symbols.shape, symbols.shape[-1]
        self._symbols = as_samples(symbols).reshape(-1, count)
        self._tone = tone(dc_turn_rad, count)
        self._phases, self._one_phase = np.atleast_2d(phases), one_phase
        # A Hann window of twice the length averages about as much noise as a flat one.
        half = max(1, min(window_symbols, count // 2) // CHUNK_SYMBOLS)
        self._window = np.hanning(2 * half + 1)[1:-1]
        self._weight = np.convolve(np.ones(count // CHUNK_SYMBOLS), self._window, "same")
        overlap = complex(self._tone.sum())
        gram = np.array([[count, overlap], [overlap.conjugate(), count]])
        # With no carrier offset the two are one and the same.
        self._solve = np.linalg.inv(gram + 1e-4 * count * np.eye(2))

    def refine(self, expected: Samples) -> Samples:
        """The symbols, corrected to agree best with what the decisions predict."""
        chunks = as_samples(expected).reshape(len(self._symbols), -1, CHUNK_SYMBOLS)
        turns = phasor(self._phases)
        residual = self._symbols - (chunks * turns[:, :, None]).reshape(self._symbols.shape)
        constant, size = as_samples(self._solve @ [residual.sum(axis=1), residual @ self._tone.conj()])[
            :, :, None
        ]
        cleared = (self._symbols - constant - size * self._tone).reshape(chunks.shape)
        match = np.einsum("rck,rck->rc", cleared, chunks.conj()) * turns.conj()
        phases = self._phases + np.angle(match.sum(axis=0, keepdims=True) if self._one_phase else match)
        self._phases = np.array([np.convolve(row, self._window, "same") for row in phases]) / self._weight
        return (cleared * phasor(-self._phases)[:, :, None]).reshape(self._shape)
