"""The two OFDM papers' own conditions, with no link: ideal timing and a known channel. For tests too."""

import time
from dataclasses import dataclass

import numpy as np

from hil.amplifier.catalogue import load_amplifier
from hil.dsp.arrays import as_samples, mean_power, power
from hil.dsp.constellations import qam_points
from hil.dsp.slicer import qam_slicer
from hil.schemes.autoencoder.scheme import CARRIERS
from hil.schemes.ofdm.cancelling import cancel
from hil.schemes.ofdm.clipping import Carriers, Clipper
from hil.schemes.ofdm.propagation import propagate
from hil.schemes.ofdm.recovery import Recovery
from hil.schemes.ofdm.reliability import reliability
from hil.units import amplitude, db

QAM64, SLICE64 = qam_points(64), qam_slicer(64)


def gaussian(rng, *shape):
    return as_samples(rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2))


class ClippedLink:
    """256 carriers of 64-QAM. R20 and R30 are 16 Rayleigh taps at that Eb/N0; `flat` has an N0 of 1e-3."""

    def __init__(self, channel, ratio, symbols=2000):
        rng = np.random.default_rng(0)
        self.clipper = Clipper(Carriers.around_dc(256, 256), ratio)
        self.messages = rng.integers(64, size=(symbols, 256))
        self.clipping = self.clipper(QAM64[self.messages]) - QAM64[self.messages]
        self.n0 = 1e-3 if channel == "flat" else 10 ** (-int(channel[1:]) / 10) / 6
        fades = (
            np.ones((symbols, 256)) if channel == "flat" else np.fft.fft(gaussian(rng, symbols, 16) / 4, 256)
        )
        self.noise = self.n0 / power(fades)
        self.heard = as_samples(
            QAM64[self.messages] + self.clipping + np.sqrt(self.noise) * gaussian(rng, symbols, 256)
        )

    def success_rate(self, criterion, mu=0.95):
        """The share of right decisions among the 64 best-ranked carriers."""
        decided = SLICE64(self.heard)
        ranks = reliability(criterion, self.heard, QAM64[decided], self.noise + self.clipper.variance, 64, mu)
        return np.take_along_axis(decided == self.messages, np.argsort(-ranks)[:, :64], axis=1).mean()

    def _oracle(self):
        """Least squares with the true support and symbols, on the 100 strongest carriers."""
        plan, errors = self.clipper.carriers, self.heard - QAM64[self.messages]
        fourier, found = plan.to_carriers(np.eye(256, dtype=np.complex64)).T, np.zeros_like(errors)
        for n, clipped in enumerate(np.abs(plan.to_time(QAM64[self.messages])) > self.clipper.level):
            best = (
                np.argsort(self.noise[n], kind="stable")[:100]
                if np.ptp(self.noise[n])
                else np.random.default_rng(n).permutation(256)[:100]
            )
            trust = self.noise[n, best] ** -0.5
            found[n] = (
                fourier[:, clipped]
                @ np.linalg.lstsq(fourier[best][:, clipped] * trust[:, None], errors[n, best] * trust)[0]
            )
        return found

    def _decide(self, receiver, rows):
        heard, noise = self.heard[rows], self.noise[rows]
        if receiver in ("cancel", "ep"):
            decided, expected = cancel(heard, self.clipper, self.clipper.gain, SLICE64, QAM64)
            if receiver == "ep":
                other = SLICE64(propagate(heard, noise, self.clipper, 64))
                copy = self.clipper(QAM64[other])
                better = ((power(heard - copy) - power(heard - expected)) / noise).sum(
                    axis=1, keepdims=True
                ) < 0
                decided, expected = np.where(better, other, decided), np.where(better, copy, expected)
            return decided, expected - QAM64[decided]
        solver, corrective = receiver.removeprefix("c-"), receiver.startswith("c-")
        found = (
            0 * heard
            if receiver == "none"
            else Recovery(self.clipper, 64, solver, corrective, carriers=64)(heard, noise).clipping
        )
        return SLICE64(heard - found), found

    def run(self, receiver):
        if receiver == "oracle":
            found = self._oracle()
            decided, elapsed_s = SLICE64(self.heard - found), np.nan
        else:
            self._decide(receiver, slice(4))  # which compiles
            started = time.process_time()
            parts = [
                self._decide(receiver, slice(first, first + 50)) for first in range(0, len(self.heard), 50)
            ]
            elapsed_s = time.process_time() - started
            decided, found = (np.concatenate(part) for part in zip(*parts, strict=True))
        left = power(self.clipping - found).mean(axis=1, keepdims=True)
        return Outcome(
            np.mean(decided != self.messages),
            np.log2(1 + 1 / (left + self.noise)).mean(),
            len(found) / elapsed_s,
        )


@dataclass
class Outcome:
    ser: float
    rate_bits: float
    symbols_per_s: float


class AmplifiedLink:
    """64 carriers of 16 points through `rapp-hard`; N0 is against the amplifier's mean output.

    `chain` is "linear", "pa", or "dpd": the paper's memory polynomial, fitted once from output to input.
    """

    def __init__(self, points, chain="pa", ibo_db=3, oversampling=1, symbols=6000):
        self.rng, self.points, self._over = np.random.default_rng(1), points, oversampling
        self._level, self._chain = np.float32(amplitude(-ibo_db)), chain
        self._amplifier = load_amplifier("linear" if chain == "linear" else "rapp-hard")
        self.messages = self.rng.integers(16, size=(symbols, 64))
        self.drive = CARRIERS.to_time(points[self.messages], oversampling) * self._level
        if chain == "dpd":
            terms = self._terms(self._amplifier(self.drive[:500]))
            self._weights = np.linalg.lstsq(terms.reshape(8, -1).T, self.drive[:500].ravel())[0]
        self.output = self._amplify(self.drive)
        self.carriers = CARRIERS.to_carriers(self.output)
        self.gain = np.vdot(points[self.messages], self.carriers) / power(points[self.messages]).sum()

    @staticmethod
    def _terms(x):
        return np.array(
            [np.roll(x * np.abs(x) ** k, m, axis=1) for k in (0, 2, 4, 6) for m in (0, 1)], complex
        )

    def _amplify(self, x):
        return as_samples(
            self._amplifier(np.tensordot(self._weights, self._terms(x), 1) if self._chain == "dpd" else x)
        )

    def copy(self, symbols):
        return (
            CARRIERS.to_carriers(self._amplify(CARRIERS.to_time(symbols, self._over) * self._level))
            / self.gain
        )

    def receive(self, ebn0_db, fading):
        """Carriers and channel, scaled so that the channel has unit mean power."""
        shape = self.carriers.shape
        fades = gaussian(self.rng, *shape) if fading else np.ones(shape, np.complex64)
        deviation = np.sqrt(mean_power(self.output) / 4) * amplitude(-ebn0_db)
        return as_samples((fades * self.carriers + deviation * gaussian(self.rng, *shape)) / self.gain), fades

    def ser(self, decide, ebn0_db, fading):
        """`decide` takes carriers and channel."""
        return np.mean(decide(*self.receive(ebn0_db, fading)) != self.messages)

    def cancelling(self, slicer):
        return lambda heard, fades: cancel(heard / fades, self.copy, 1, slicer, self.points)[0]

    def aclr_dbc(self):
        """Symbol by symbol, the next 64 bins over the 64 in band. It needs oversampling."""
        bins = power(np.fft.fft(self.output)).sum(axis=0)
        return db(bins[32:96].sum() / bins[CARRIERS.indices].sum())

    def papr_db(self):
        """Passed by one symbol in a thousand, at the amplifier's input."""
        return db(np.quantile(power(self.drive).max(axis=1), 0.999) / mean_power(self.drive))
