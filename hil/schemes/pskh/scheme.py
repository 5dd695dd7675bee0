"""PSKH on the common frame."""

import zlib
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from hil.dsp import labelling, sphere, trellis
from hil.dsp.arrays import Integers, Samples, as_samples, interleaved, mean_power, power
from hil.dsp.detection import Detector, Orbits
from hil.dsp.prng import Stream, draw
from hil.schemes.antennas import Sounding
from hil.schemes.base import MARGIN_SYMBOLS, PILOT_SETS, Budget, Decisions, Layout, Received, Scheme, Sections
from hil.schemes.projection import tiled
from hil.schemes.pskh import receivers
from hil.schemes.pskh.shaping import PairModel, make_shaping
from hil.schemes.tracking import CHUNK_SYMBOLS, Corrections
from hil.units import db

if TYPE_CHECKING:
    from hil.schemes.pskh.settings import PskhSettings

_GUARD = 16  # known symbols at each end, which start and end the trellis
_CAPACITY_DRAWS = 128


class Pskh(Scheme):
    """On one channel, each antenna's whole waveform goes out in turn, and the receiver stacks them again."""

    def __init__(self, settings: "PskhSettings", budget: Budget, table: Samples) -> None:
        self._settings, self._budget, self._table = settings, budget, table
        order, antennas = table.shape
        step = settings.samples_per_symbol
        self._shaping = make_shaping(
            settings.shaping,
            step,
            settings.rolloff,
            settings.pulse_span // 2 * 2,
            settings.interpolation_points,
        )
        self._model = PairModel(self._shaping, table)
        self._orbits = Orbits.of(table, 1)
        self._subsets = (
            labelling.subsets(table, receivers.SUBSETS) if settings.receiver == "rsse" else np.zeros(0)
        )
        self._turns = antennas if budget.channels == 1 else 1
        messages = budget.payload_symbols // self._turns // CHUNK_SYMBOLS * CHUNK_SYMBOLS
        self._count = messages + 2 * _GUARD
        self._margin = MARGIN_SYMBOLS * step
        checksum = zlib.crc32(np.rint(table.view(np.float32) * 999).astype("<i2").tobytes())
        self.layout = Layout(
            channels=antennas // self._turns,
            samples_per_symbol=step,
            rolloff=settings.rolloff,
            bandwidth=self._shaping.bandwidth / step,
            pilot_samples=(budget.pilot_symbols + 2 * _GUARD) * step,
            payload_samples=self._turns * self._count * step,
            messages=messages,
            order=order,
            fingerprint=f"{settings.shaping} {len(self._shaping.shares)} {checksum}",
        )
        self.ideal = table
        self.tables = {"constellation": table}
        self.projections = tiled("Antenna", antennas, reach=1.25)
        distances = sphere.neighbour_distances(table)
        self.facts = {
            "min_distance": float(distances.min()),
            "mean_neighbour_distance": float(distances.mean()),
            "branches": receivers.branches(settings.receiver, order, settings.memory_in_force),
        }
        self._pilots = cache(self._shape_pilots)
        self._sounding = cache(self._prepare_sounding)

    def _points(self, messages: Integers) -> Samples:
        return self._table.take(messages, axis=0)

    def _waveform(self, symbols: Samples) -> Samples:
        return self._shaping.waveform(symbols, self._margin) * self._model.scale

    def _shape_pilots(self, index: int) -> Samples:
        """Points of the table, which an amplifier treats like data, shuffled to fill every direction."""
        count, (order, antennas) = self._budget.pilot_symbols + 2 * _GUARD, self._table.shape
        values = draw(Stream.PILOTS, self._budget.seed, index, count * (antennas + 1), 4 * order * antennas)
        first, turns = values[:count, None], values[count:].reshape(count, antennas) % 4
        symbols = self._table[first % order, (first // order + np.arange(antennas)) % antennas] * 1j**turns
        return self._waveform(as_samples(symbols))[: self.layout.channels]

    def _prepare_sounding(self, index: int) -> Sounding:
        step = self._shaping.step
        start = self._margin + _GUARD * step
        return Sounding(
            self._pilots(index),
            slice(start, start + self._budget.pilot_symbols * step),
            step,
            self.layout.bandwidth,
        )

    def _framed(self, number: int, messages: Integers) -> Integers:
        guards = draw(
            Stream.PILOTS, self._budget.seed, PILOT_SETS + number % PILOT_SETS, 2 * _GUARD, len(self._table)
        )
        return np.concatenate([guards[:_GUARD], messages, guards[_GUARD:]])

    def _turn_starts(self) -> range:
        return range(0, self.layout.payload_samples, self._count * self._shaping.step)

    def modulate(self, number: int, messages: Integers) -> Sections:
        payload = rows = self._waveform(self._points(self._framed(number, messages)))
        if self._turns > 1:
            payload = np.zeros((1, self.layout.payload_samples + 2 * self._margin), np.complex64)
            for row, start in zip(rows, self._turn_starts(), strict=True):
                payload[0, start : start + len(row)] += row
        return Sections(self._pilots(number % PILOT_SETS), payload)

    def demodulate(self, frame: Received) -> Decisions:
        model, settings, step = self._model, self._settings, self._shaping.step
        estimate = self._sounding(frame.number % PILOT_SETS).estimate(frame.pilots)
        samples, matrix = estimate.flatten(frame.payload), estimate.matrix
        if self._turns > 1:
            length = self._count * step + 2 * self._margin
            samples = np.array([samples[0, start : start + length] for start in self._turn_starts()])
            matrix = matrix[0, 0] * np.eye(self._turns)
        gains = np.linalg.svd(matrix, compute_uv=False)
        mean_gain = float(np.mean(gains**2)) + 1e-30
        noise, taps, table = (
            estimate.noise_power / mean_gain,
            model.through(matrix),
            as_samples(self._table @ matrix.T),
        )

        # Linear decisions are good enough to take out phase and offsets before the one costly search.
        heard = self._shaping.sample(samples, self._margin, self._count)
        white = model.whitening(matrix, noise)
        detector = Detector(table @ white, self._orbits)
        guess, phases = detector.follow(model.equalise(heard, noise) @ white, CHUNK_SYMBOLS)
        known = self._framed(frame.number, np.full(self.layout.messages, -1))
        guess = np.where(known < 0, guess, known)
        corrections = Corrections(
            heard, frame.dc_turn_rad * step, settings.tracking_symbols, phases, self._turns == 1
        )
        heard = corrections.refine(trellis.synthesise(guess, taps, model.lead).T)
        rough = model.equalise(heard, noise)
        guess = np.where(known < 0, detector.nearest(whitened := rough @ white), known)

        least_beam = 0.5 * mean_gain * (model.main * self.facts["min_distance"]) ** 2
        evidence = receivers.Evidence(
            interleaved(heard), taps, model.lead, detector.table, whitened, guess, known, least_beam
        )
        decided = receivers.decide(evidence, settings.receiver, settings.memory_in_force, self._subsets)

        inner, unmix = (
            slice(_GUARD, -_GUARD),
            as_samples(np.linalg.inv(matrix + 1e-9 * np.sqrt(mean_gain) * np.eye(len(matrix))).T),
        )
        residual = (evidence.heard - trellis.synthesise(decided, taps, model.lead))[inner, -len(matrix) :]
        # On the scale of the symbols' own energy, however the shaping spreads it.
        residual *= np.float32(1 / np.sqrt(step * len(matrix)))
        left = max(mean_power(residual), 1e-9 * mean_gain)
        rng = np.random.default_rng(frame.number)
        means = {
            "capacity_bits": sphere.information_bits(table, left, _CAPACITY_DRAWS, rng),
            "snr_db": db(float(np.mean(power(table).sum(axis=1))) / left),
            "condition_number": float(gains[0] / max(gains[-1], 1e-6 * gains[0], 1e-30)),
            "skew_samples": estimate.skew_samples,
        }
        after = self._points(decided[inner]) + residual @ unmix
        return Decisions(
            decided[inner], rough[inner] @ unmix, after, means, {"channel_matrix": estimate.matrix}
        )
