"""Recovering the clipping signal from reliable carriers (Al-Safadi et al., Table 1)."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import log_ndtr

from hil.dsp.arrays import Integers, Reals, Samples, power
from hil.dsp.constellations import qam_points
from hil.dsp.slicer import qam_slicer
from hil.schemes.ofdm import reliability, sparse
from hil.schemes.ofdm.clipping import Clipper

_SECOND_STAGE = 100 / 64  # the paper's ratio of carriers


@dataclass(frozen=True)
class Recovered:
    clipping: Samples  # [n, used]: what clipping added to each carrier
    chosen: Integers  # [n, m]: the carriers that the last stage measured
    failures: int  # symbols left as they were, because the solver did not converge


def _largest(scores: Reals, count: int) -> Integers:
    return np.argpartition(-scores, count - 1, axis=1)[:, :count]


@dataclass(frozen=True)
class Recovery:
    clipper: Clipper
    order: int
    solver: str = "pafbmp"
    corrective: bool = True
    criterion: str = "exact"
    carriers: int | None = None  # in the first stage; None takes the number from the bounds
    second_carriers: int | None = None
    confidence: float = 0.9
    leaf_mu: float = 0.95
    epsilon: float = 1.0
    paths: int = 5

    def counts(self, variance: Reals) -> tuple[int, int]:
        plan = self.clipper.carriers
        spacing, used = math.sqrt(6 / (self.order - 1)), len(plan.indices)
        chance = reliability.chance_right(float(np.median(variance)), spacing, self.criterion == "square")
        bound = reliability.carriers_from_bounds(
            chance, self.confidence, self.clipper.share * plan.size, plan.size
        )
        first = min(self.carriers or min(bound, used * 3 // 4), used)
        return first, min(self.second_carriers or round(first * _SECOND_STAGE), used)

    def _log_odds(self, size: Reals, doubt: Reals) -> Reals:
        """That a sample was clipped, given its received size: on the level, against under it."""
        clipper, deviation = self.clipper, np.sqrt(doubt / 2)
        z, rms = (size - clipper.level) / deviation, clipper.carriers.rms
        near = np.minimum(size, clipper.level) + 1e-9
        under = np.log(2 * near / rms**2) - (near / rms) ** 2 + log_ndtr(-z)
        return -(clipper.ratio**2) - z**2 / 2 - np.log(deviation * math.sqrt(2 * math.pi)) - under

    def _estimate(
        self, errors: Samples, noise: Reals, chosen: Integers, samples: Samples, doubt: Reals
    ) -> tuple[Samples, Reals]:
        """[n, used] clipping from the errors on the chosen carriers, and [n] whether the solver converged."""
        plan = self.clipper.carriers
        trust = np.zeros(errors.shape)
        np.put_along_axis(trust, chosen, 1 / np.take_along_axis(noise, chosen, axis=1), axis=1)
        size = np.abs(samples).astype(float)
        directions = (-samples / np.maximum(size, 1e-12)).astype(complex)
        bins = np.zeros((2, len(errors), plan.size), complex)
        bins[:, :, plan.indices] = trust, trust * errors
        overlaps, back = scipy.fft.ifft(bins)
        b = (directions.conj() * back).real * plan.size**0.5
        amounts, converged = np.zeros(size.shape), np.zeros(len(size), bool)
        if self.solver == "wpal":
            weights = np.abs(size - self.clipper.level) + 1e-4
            room = (trust * power(errors)).sum(axis=1) - self.epsilon * chosen.shape[1]
            for n, out in enumerate(amounts):
                converged[n] = sparse.weighted_lasso(
                    overlaps[n], directions[n], b[n], weights[n], room[n], out
                )
        else:
            odds, (mean, variance) = self._log_odds(size, doubt), self.clipper.excess
            for n, out in enumerate(amounts):
                converged[n] = sparse.matching_pursuit(
                    overlaps[n], directions[n], b[n], odds[n], mean, variance, self.paths, out
                )
        return plan.to_carriers((directions * amounts * converged[:, None]).astype(np.complex64)), converged

    def __call__(self, heard: Samples, noise: Reals) -> Recovered:
        """From [n, used] equalised carriers, and the noise variance on each."""
        plan, points, slicer = self.clipper.carriers, qam_points(self.order), qam_slicer(self.order)
        noise = np.broadcast_to(noise, heard.shape)
        first, second = self.counts(variance := noise + self.clipper.variance)
        # The clipped samples as best known: faded carriers count for less, and the guards are missing.
        samples = plan.to_time(heard / (1 + noise).astype(np.float32))
        unseen = 1 - plan.rms**2 + (self.clipper.oversampling > 1)
        doubt = (
            plan.rms**2 * (noise / (1 + noise)).mean(axis=1, keepdims=True) + unseen * self.clipper.variance
        )

        decided = points[slicer(heard)]
        chosen = _largest(
            reliability.reliability(self.criterion, heard, decided, variance, self.order, self.leaf_mu), first
        )
        clipping, converged = self._estimate(heard - decided, noise, chosen, samples, doubt)
        if self.corrective:
            # Now that most decisions are right, prefer carriers where clipping stands clear of the noise.
            errors = heard - points[slicer(heard - clipping)]
            chosen = _largest(power(errors) / (power(errors - clipping) + 1e-20), second)
            clipping, converged = self._estimate(errors, noise, chosen, samples, doubt)
        return Recovered(clipping, chosen, int(np.count_nonzero(~converged)))
