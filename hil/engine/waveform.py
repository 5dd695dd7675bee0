"""What a bench transmits."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from hil.amplifier.predistorter import Predistorter
from hil.amplifier.storage import read_predistorter
from hil.bench import Bench
from hil.dsp.arrays import Samples, mean_power
from hil.dsp.converters import limited
from hil.errors import BadInput
from hil.link.frame import FrameFormat
from hil.link.header import NUMBERS
from hil.link.synchroniser import Synchroniser
from hil.link.transmitter import Transmitter
from hil.measure.envelope import Envelope
from hil.measure.spectrum import SPECTRUM_BINS, BandPlan, Leakage, Periodogram, Spectrum, leakage
from hil.radios.base import Feed
from hil.schemes.base import Feedback, check_shapes
from hil.units import amplitude, db

_REFERENCE_SYMBOLS = 24_000
_LONGEST_SNAPSHOT = 1 << 23  # over all channels; a Pluto's memory holds little more


class Waveform:
    def __init__(
        self,
        bench: Bench,
        tables: Mapping[str, Samples] | None = None,
        predistorter: Predistorter | None = None,
    ) -> None:
        """What is not given is made, or read, as the bench says."""
        self._bench = bench
        self.predistorter = predistorter or (
            read_predistorter(Path(bench.drive.dpd)) if bench.drive.dpd else None
        )
        self.scheme = bench.build_scheme(tables)
        self._cyclic = bench.radio.mode == "cyclic"
        cycle = bench.radio.cyclic_frames if self._cyclic else NUMBERS
        self.form = FrameFormat(self.scheme.layout, bench.scheme.name, bench.link.seed, cycle)
        self._sending: Transmitter | None = None
        longest = _LONGEST_SNAPSHOT // self.form.layout.channels
        if (self.snapshot_samples or 0) > longest:
            raise BadInput(
                f"radio.cyclic_frames {cycle} makes a loop too long for a radio's memory; "
                f"use {max(longest // self.form.length - 3, 1)} or fewer, or a smaller link.payload_symbols"
            )

    @property
    def snapshot_samples(self) -> int | None:
        """Enough to hold every frame of the loop, wherever the snapshot starts."""
        samples = (self.form.cycle + 1) * self.form.length + 2 * self.form.pilots_at + 4096
        return samples // 4 * 4 if self._cyclic else None

    def _transmitter(self) -> Transmitter:
        return Transmitter(self.form, self.scheme, self._bench.drive.level_dbfs, self.predistorter)

    def first_frames(self, samples: int) -> Samples:
        """A loop at least this long, if the cycle is, at the DAC's level but not predistorted."""
        frames = min(max(2, -(-samples // self.form.length)), self.form.cycle)
        return Transmitter(self.form, self.scheme, self._bench.drive.level_dbfs).loop(frames)

    @cached_property
    def _clean(self) -> Samples:
        return self.first_frames(_REFERENCE_SYMBOLS * self.form.step)

    @cached_property
    def reference(self) -> Samples:
        """The first frames, as the DAC gets them. They stand for the whole signal's statistics."""
        if not self.predistorter:
            return self._clean
        return self._transmitter().loop(self._clean.shape[1] // self.form.length)

    @cached_property
    def predistortion(self) -> dict[str, float] | None:
        """What it does to the mean drive, and the share of samples beyond those it was trained on."""
        if not self.predistorter:
            return None
        limit = self.predistorter.fit.input_limit * amplitude(self._bench.drive.level_dbfs)
        return {
            "drive_change_db": db(mean_power(self.reference) / mean_power(self._clean)),
            "share_limited": float(np.mean(np.abs(self._clean) > limit)),
        }

    @cached_property
    def statistics(self) -> tuple[Envelope, Leakage, Spectrum | None]:
        """Of the reference's payloads. The spectrum is before predistortion, which adds some on purpose."""
        envelope, periodogram, form = Envelope(), Periodogram(SPECTRUM_BINS, 1.0), self.form
        edge = 8 * form.step  # where the link's own words overlap
        sent, clean = (np.roll(one, -form.layout.margin, axis=1) for one in (self.reference, self._clean))
        for start in range(0, sent.shape[1], form.length):
            payload = slice(start + form.payload_at + edge, start + form.length - edge)
            envelope.add(sent[:, payload])
            periodogram.add(clean[:, payload])
        spectrum = periodogram.spectrum()
        return (
            envelope,
            leakage(spectrum, BandPlan(form.layout.bandwidth)) if spectrum else Leakage(),
            spectrum,
        )

    @property
    def clipped(self) -> int:
        return self._sending.clipped if self._sending else 0

    def feed(self) -> Feed:
        """A new transmission, from frame 0."""
        self._sending = self._transmitter()
        if not self._cyclic:
            return self._sending.next_frame
        loop = self._sending.loop(self.form.cycle)
        return lambda: loop

    def adapt(self, feedback: Feedback) -> None:
        self.scheme.adapt(feedback)
        for name in (
            "_clean",
            "reference",
            "statistics",
            "predistortion",
        ):  # the drive's peaks depend on the precoder
            vars(self).pop(name, None)

    def rehearse(self) -> None:
        """Receive frames of our own, so that nothing is left to compile once a radio is waiting."""
        if self.predistorter:
            self._transmitter().next_frame()
        # A loop has state, which a rehearsal must not leave behind; and a second round, once it has closed.
        closed = self._bench.scheme.CLOSED_LOOP
        scheme = self._bench.build_scheme() if closed else self.scheme
        name, sections = self._bench.scheme.name, scheme.modulate(0, self.form.payload(0))
        check_shapes(name, scheme, sections)
        for _ in range(1 + closed):
            transmitter = Transmitter(self.form, scheme, self._bench.drive.level_dbfs)
            samples = np.concatenate([transmitter.next_frame(), transmitter.next_frame()], axis=1)
            for found in Synchroniser(self.form, scheme.layout.receivers).push(
                samples[: scheme.layout.receivers]
            ):
                check_shapes(name, scheme, sections, decisions := scheme.demodulate(found.frame))
                if decisions.feedback:
                    scheme.adapt(decisions.feedback)


class Loop(Waveform):
    """Any [n] samples of unit mean power, sent round and round on a cyclic bench in place of its frames."""

    def __init__(self, bench: Bench, samples: Samples) -> None:
        super().__init__(bench)
        self.reference = limited(samples[None].astype(np.complex64) * amplitude(bench.drive.level_dbfs), 1)

    def feed(self) -> Feed:
        return lambda: self.reference

    def rehearse(self) -> None:
        """Nothing is decoded."""
