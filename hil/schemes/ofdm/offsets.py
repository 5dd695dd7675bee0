"""The two faint DC offsets on a section's carriers, and each symbol's phase."""

from dataclasses import dataclass

import numpy as np

from hil.dsp.arrays import Samples, as_samples, kernel


@kernel
def _fit(
    rows: Samples,
    expected: Samples,
    channel: Samples,
    turns: Samples,
    phases: Samples,
    shapes: Samples,
    ridge: float,
) -> Samples:
    first = second = 0j
    for s in range(len(rows)):
        one = other = np.complex64(0)
        for k in range(rows.shape[1]):
            residual = rows[s, k] - expected[s, k] * channel[k] * turns[s]
            one, other = (
                one + residual * shapes[0, k].conjugate(),
                other + residual * shapes[1, k].conjugate(),
            )
        first, second = first + complex(one), second + complex(other * phases[s].conjugate())
    overlap, energy, other_energy, phase = 0j, 0.0, 0.0, 0j
    for k in range(rows.shape[1]):
        overlap += shapes[0, k].conjugate() * shapes[1, k]
        energy += shapes[0, k].real ** 2 + shapes[0, k].imag ** 2
        other_energy += shapes[1, k].real ** 2 + shapes[1, k].imag ** 2
    for s in range(len(rows)):
        phase += phases[s]
    a, b, d = len(rows) * (energy + ridge), overlap * phase, len(rows) * (other_energy + ridge)
    sizes, scale = np.empty(2, np.complex64), 1 / (a * d - abs(b) ** 2)
    sizes[0], sizes[1] = (d * first - b * second) * scale, (a * second - b.conjugate() * first) * scale
    return sizes


@kernel
def _remove(rows: Samples, sizes: Samples, phases: Samples, shapes: Samples) -> Samples:
    out = np.empty_like(rows)
    for s in range(len(rows)):
        one, other = sizes[0], sizes[1] * phases[s]
        for k in range(rows.shape[1]):
            out[s, k] = rows[s, k] - one * shapes[0, k] - other * shapes[1, k]
    return out


@kernel
def phase_against(rows: Samples, expected: Samples, channel: Samples) -> Samples:
    """[symbols] unit turns: of [symbols, used] rows, against what is expected through the channel."""
    turns = np.ones(len(rows), np.complex64)
    for s in range(len(rows)):
        match = np.complex64(0)
        for k in range(rows.shape[1]):
            match += rows[s, k] * (expected[s, k] * channel[k]).conjugate()
        if abs(match) > 0:
            turns[s] = match * (1 / np.float64(abs(match)))
    return turns


@kernel
def equalised(rows: Samples, undo: Samples, turns: Samples) -> Samples:
    """Times each carrier's `undo`, and turned back by each symbol's turn."""
    out = np.empty_like(rows)
    for s in range(len(rows)):
        back = turns[s].conjugate()
        for k in range(rows.shape[1]):
            out[s, k] = rows[s, k] * undo[k] * back
    return out


@dataclass(frozen=True)
class Offsets:
    """A constant and a tone. Each has one shape on the carriers; the tone's turns from symbol to symbol."""

    shapes: Samples  # [2, used]
    phases: Samples  # [symbols]

    def fit(
        self, rows: Samples, expected: Samples, channel: Samples, turns: Samples, ridge: float
    ) -> Samples:
        """[2] sizes. The ridge is against an offset that falls wholly on used carriers."""
        return _fit(rows, as_samples(expected), channel, turns, self.phases, self.shapes, ridge)

    def removed(self, rows: Samples, sizes: Samples) -> Samples:
        return _remove(rows, sizes, self.phases, self.shapes)
