"""Amplitude-phase-time block modulation.

A block is two symbols (a, b) with |a|^2 + |b|^2 = 2, and arg a + arg b twice one of M initial
phases. A receiver can use both constraints to undo what an amplifier did. The equations, and which
of them are our own derivation, are in docs/aptbm.md.
"""

from functools import partial
from typing import Literal

import numpy as np

from hil.dsp.arrays import Samples, mean_power, power
from hil.dsp.constellations import gray
from hil.dsp.mixing import phasor
from hil.schemes.base import Budget, Decisions, Received, Scheme
from hil.schemes.learning import CURVE_TERMS
from hil.schemes.projection import IQ, Projection
from hil.schemes.single_carrier import RECEIVERS, Receiver, SingleCarrier, SingleCarrierSettings
from hil.schemes.two_stage import ENERGY, coarse, project
from hil.settings import setting

# Initial phases by order. The rest of the order is sphere points; each split has the largest least distance.
PHASES = {16: 4, 64: 8, 256: 16, 4096: 32}
_TINY = 1e-12


def block_table(order: int) -> Samples:
    """[order, 2]. A label is Gray(phase) in the high bits and Gray(sphere point) in the low."""
    phases = PHASES[order]
    points = order // phases
    phase, point = np.divmod(np.arange(order), points)
    height = (2 * point + 1) / points - 1
    # Wrapped here, once: a further 2 pi would give the block of the opposite phase.
    azimuth = np.angle(np.exp(1j * np.pi * (point + 1) * (np.sqrt(5) - 1)))
    initial = -2 * np.pi * phase / phases
    table = np.empty((order, 2), np.complex128)
    labels = gray(phase) * points + gray(point)
    table[labels, 0] = np.sqrt(ENERGY * (1 + height) / 2) * np.exp(1j * (initial - azimuth / 2))
    table[labels, 1] = np.sqrt(ENERGY * (1 - height) / 2) * np.exp(1j * (initial + azimuth / 2))
    return table


def heuristic(blocks: Samples, phases: int) -> Samples:
    """The baseline reconstruction of [n, 2] blocks at unit mean power: trust the weaker symbol more."""
    energy = power(blocks)
    size, implied = np.sqrt(energy), np.sqrt(np.maximum(ENERGY - energy, 0))
    balance = np.clip((energy[:, 0] - energy[:, 1]) / (energy[:, 0] + energy[:, 1] + _TINY), -0.999, 0.999)
    w = 1 / (1 + np.exp(np.clip(0.6 * np.tan(np.pi / 2 * balance), -50, 50)))
    angles = np.angle(blocks)
    shift = 2 / phases * float(np.angle(np.mean(phasor(phases / 2 * (angles[:, 0] + angles[:, 1])))))
    a = (w * size[:, 0] + (1 - w) * implied[:, 1]) * phasor(angles[:, 0] - (0.75 - w / 2) * shift)
    b = (w * implied[:, 0] + (1 - w) * size[:, 1]) * phasor(angles[:, 1] - (0.25 + w / 2) * shift)
    return np.stack([a, b], axis=1)


def _unrolled_sphere(blocks: Samples) -> Samples:
    """Leaves out the initial phase, so that each sphere point is one cluster."""
    a, b = blocks.T
    return np.angle(b * a.conj()) / np.pi + 1j * (power(a) - power(b)) / ENERGY


_SPHERE = Projection("Sphere points", _unrolled_sphere, "(arg b - arg a) / π", "(|a|² - |b|²) / 2")


def _receive_heuristic(link: SingleCarrier, frame: Received, phases: int) -> Decisions:
    found, _ = link.equalise(frame, terms=1)
    plain = found.plain
    rebuilt = heuristic(plain * np.float32((mean_power(plain) + _TINY) ** -0.5), phases)
    return Decisions(link.detector.nearest(rebuilt), plain, rebuilt)


def _receive_two_stage(link: SingleCarrier, frame: Received, phases: int) -> Decisions:
    found, _ = link.equalise(frame, CURVE_TERMS)
    rebuilt = project(coarse(found.blocks, found.curve, np.sqrt(ENERGY)), phases)
    return Decisions(link.detector.nearest(rebuilt), found.plain, rebuilt)


class AptbmSettings(SingleCarrierSettings):
    name: Literal["aptbm"] = setting("aptbm", "The scheme")
    order: Literal[16, 64, 256, 4096] = setting(4096, "Messages per block of two symbols")
    receiver: Literal["gain", "heuristic", "two-stage", "centroid", "cancel"] = setting(
        "cancel", "How distortion is undone"
    )

    def build(self, budget: Budget) -> Scheme:
        phases = PHASES[self.order]
        receivers: dict[str, Receiver] = {
            **RECEIVERS,
            "heuristic": partial(_receive_heuristic, phases=phases),
            "two-stage": partial(_receive_two_stage, phases=phases),
        }
        scheme = SingleCarrier(self, budget, block_table(self.order), phases, receivers[self.receiver])
        # In I and Q, the largest table is a featureless disc.
        scheme.projections = (_SPHERE, IQ) if self.order > 256 else (IQ, _SPHERE)
        return scheme
