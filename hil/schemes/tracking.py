"""Decision-aided removal of what the link leaves behind: phase wander and two faint offsets."""

import numpy as np

from hil.dsp.arrays import Reals, Samples
from hil.dsp.mixing import tone

CHUNK_SYMBOLS = 32  # phase is taken as constant over this many


class Corrections:
    """Holds a payload's [n] symbols, n a multiple of the chunk, and improves them as decisions improve."""

    def __init__(self, symbols: Samples, dc_turn_rad: float, window_symbols: int, phases: Reals) -> None:
        """`phases` is a first, unwrapped estimate for each chunk."""
        self._symbols = symbols
        self._tone = tone(dc_turn_rad, len(symbols))
        self._phases = phases
        # A Hann window of twice the length averages about as much noise as a flat one.
        half = min(window_symbols // CHUNK_SYMBOLS, len(phases) // 2)
        self._window = np.hanning(2 * half + 1)[1:-1]
        self._weight = np.convolve(np.ones(len(phases)), self._window, "same")
        overlap = complex(self._tone.sum())
        gram = np.array([[len(symbols), overlap], [overlap.conjugate(), len(symbols)]])
        # With no carrier offset the two are one and the same.
        self._solve = np.linalg.inv(gram + 1e-4 * len(symbols) * np.eye(2))

    def refine(self, expected: Samples) -> Samples:
        """[n] symbols corrected to agree best with what the decisions predict."""
        chunks = expected.reshape(-1, CHUNK_SYMBOLS)
        turns = np.exp(1j * self._phases).astype(np.complex64)
        residual = self._symbols - (chunks * turns[:, None]).ravel()
        constant, size = self._solve @ [residual.sum(), np.vdot(self._tone, residual)]
        cleared = (self._symbols - np.complex64(constant) - np.complex64(size) * self._tone).reshape(
            chunks.shape
        )
        errors = np.angle(np.einsum("ck,ck->c", cleared, chunks.conj()) * turns.conj())
        self._phases = np.convolve(self._phases + errors, self._window, "same") / self._weight
        return (cleared * np.exp(-1j * self._phases).astype(np.complex64)[:, None]).ravel()
