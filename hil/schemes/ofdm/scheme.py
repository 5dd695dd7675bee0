"""QAM on OFDM, clipped, and the receivers that undo the clipping."""

from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from hil.dsp.arrays import Integers, Samples, power
from hil.dsp.constellations import qam_points
from hil.dsp.slicer import Slicer, qam_slicer
from hil.schemes.base import Budget, Decisions, Received, Scheme, SchemeSettings, Sections
from hil.schemes.ofdm.cancelling import cancel
from hil.schemes.ofdm.clipping import Carriers, Clipper
from hil.schemes.ofdm.modem import Learned, Modem, Payload, Plan
from hil.schemes.ofdm.propagation import propagate
from hil.schemes.ofdm.recovery import Recovery
from hil.schemes.projection import IQ, Chart, Series
from hil.settings import setting

_LEAST_USED = 16


class OfdmSettings(SchemeSettings):
    name: Literal["ofdm"] = setting("ofdm", "The scheme")
    order: Literal[4, 16, 64, 256] = setting(64, "Messages per carrier")
    receiver: Literal["none", "wpal", "pafbmp", "c-wpal", "c-pafbmp", "cancel", "ep"] = setting(
        "cancel", "How clipping and distortion are undone"
    )
    fft_size: Literal[32, 64, 128, 256, 512, 1024, 2048] = setting(256, "Carriers, guards included")
    guard_carriers: int | None = setting(
        None, "Unused, DC first; 3/16 of the FFT if not set", low=0, high=2048
    )
    prefix: int | None = setting(
        None, "Cyclic prefix; 1/8 of the FFT if not set", unit="samples", low=0, high=1024
    )
    taper: int | None = setting(
        None,
        "Overlap between symbols, on top of the prefix; 1/16 of the FFT if not set",
        unit="samples",
        low=0,
        high=1024,
    )
    oversampling: int = setting(4, "ACLR needs 4 or more, and so does learning the amplifier", low=2, high=12)
    clip_ratio: float | None = setting(
        None, "Clipping level over the RMS; no clipping if not set", low=0.8, high=5
    )
    clip_oversampling: Literal[1, 2, 4] = setting(
        1, "1 clips at the Nyquist rate; more lowers the true peaks further"
    )
    criterion: Literal["exact", "truncated", "circle", "square", "leaf", "switch"] = setting(
        "exact", "How carriers are ranked for reliability"
    )
    reliable_carriers: int | None = setting(
        None, "Measured first; from the bounds if not set", low=4, high=2048
    )
    corrective_carriers: int | None = setting(
        None, "Measured in the second stage; 100/64 as many if not set", low=4, high=2048
    )
    confidence: float = setting(
        0.9, "That all reliable carriers are right, for the bound", low=0.01, high=0.9999
    )
    leaf_mu: float = setting(0.95, "Roundness of the leaf criterion", low=0.5, high=1)
    epsilon: float = setting(1.0, "WPAL's allowed residual, in noise powers per carrier", low=0.01, high=100)

    RECEIVER_KEYS: ClassVar[tuple[str, ...]] = (
        "receiver",
        "criterion",
        "reliable_carriers",
        "corrective_carriers",
        "confidence",
        "leaf_mu",
        "epsilon",
    )

    def _or_share(self, value: int | None, sixteenths: int) -> int:
        return self.fft_size * sixteenths // 16 if value is None else value

    @property
    def plan(self) -> Plan:
        carriers = Carriers.around_dc(self.fft_size, self.fft_size - self._or_share(self.guard_carriers, 3))
        clipper = Clipper(carriers, self.clip_ratio, self.clip_oversampling) if self.clip_ratio else None
        return Plan(
            carriers,
            self._or_share(self.prefix, 2),
            self._or_share(self.taper, 1),
            self.oversampling,
            clipper,
        )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        used = self.fft_size - self._or_share(self.guard_carriers, 3)
        if used < _LEAST_USED:
            raise ValueError(
                f"scheme.guard_carriers must be {self.fft_size - _LEAST_USED} or less with an FFT of "
                f"{self.fft_size}, got {self.guard_carriers}"
            )
        if (extra := self._or_share(self.prefix, 2) + self._or_share(self.taper, 1)) > self.fft_size:
            raise ValueError(
                f"scheme.prefix and scheme.taper come to {extra}; keep them within the FFT's {self.fft_size}"
            )
        for key in ("reliable_carriers", "corrective_carriers"):
            if (getattr(self, key) or 0) > used:
                raise ValueError(
                    f"scheme.{key} must be at most the {used} carriers in use, got {getattr(self, key)}"
                )
        return self

    def build(self, budget: Budget) -> Scheme:
        return Ofdm(self, budget)


def cancelled(
    modem: Modem, learned: Learned, payload: Payload, slicer: Slicer, points: Samples
) -> tuple[Integers, Samples]:
    """Decisions by cancelling, and the points that they were made on."""
    copy = partial(modem.transmitter, amplifier=learned.amplifier)
    messages, expected = cancel(payload.heard, copy, learned.gain, slicer, points)
    payload.refine(expected)
    after = points.take(messages) + (payload.heard - expected) * np.complex64(1 / learned.gain)
    return slicer(after), after


def charts(
    carriers: Carriers, before: Samples, after: Samples, decided: Samples, chosen: Integers, recovers: bool
) -> tuple[Chart, ...]:
    """Of one symbol's [used] carriers."""
    sizes = np.abs(before - decided)
    errors = (
        Series("all", carriers.indices, sizes, "dots"),
        Series("reliable", carriers.indices[chosen], sizes[chosen], "dots"),
    )
    removed = np.abs(carriers.to_time((before - after)[None])[0]) / carriers.rms
    both = (
        Chart(
            "Error on each carrier",
            "Carrier",
            "Size before recovery",
            errors[: 1 + bool(len(chosen))],
            y_range=(0, 0),
        ),
        Chart(
            "Recovered clipping signal",
            "Sample",
            "Size over RMS",
            (Series("", np.arange(len(removed)), removed),),
            y_range=(0, 0),
        ),
    )
    return both[: 1 + recovers]


class Ofdm(Scheme):
    projections = (IQ,)

    def __init__(self, settings: OfdmSettings, budget: Budget) -> None:
        self._settings, self._modem = settings, Modem(settings.plan, budget, settings.order, "")
        self._points, self._slicer = qam_points(settings.order), qam_slicer(settings.order)
        self.layout, self.ideal = self._modem.layout, self._points[:, None]
        self._recovery = None
        if (clipper := self._modem.plan.clipper) and settings.receiver.endswith(("wpal", "pafbmp")):
            self._recovery = Recovery(
                clipper,
                settings.order,
                settings.receiver.removeprefix("c-"),
                settings.receiver.startswith("c-"),
                settings.criterion,
                settings.reliable_carriers,
                settings.corrective_carriers,
                settings.confidence,
                settings.leaf_mu,
                settings.epsilon,
            )

    def modulate(self, number: int, messages: Integers) -> Sections:
        return self._modem.modulate(number, self._points.take(messages))

    def _propagated(
        self, learned: Learned, payload: Payload, clipper: Clipper, guard: Integers
    ) -> tuple[Integers, Samples]:
        """For each symbol, whichever of the two answers explains it better; and what that leaves."""
        answers = (
            guard,
            self._slicer(propagate(payload.heard, learned.noise, clipper, self._settings.order)),
        )
        misses = [
            payload.heard - self._modem.transmitter(self._points.take(one), learned.amplifier)
            for one in answers
        ]
        better = ((power(misses[1]) - power(misses[0])) @ (1 / learned.noise) < 0)[:, None]
        return np.where(better, answers[1], answers[0]), np.where(better, misses[1], misses[0])

    def demodulate(self, frame: Received) -> Decisions:
        modem, points, slicer, receiver = self._modem, self._points, self._slicer, self._settings.receiver
        learned, payload = modem.receive(frame, slicer, points, learn_amplifier=receiver in ("cancel", "ep"))
        undo, chosen, newest = np.complex64(1 / learned.gain), np.zeros(0, int), {}
        counts = {}
        if receiver in ("cancel", "ep"):
            messages, after = cancelled(modem, learned, payload, slicer, points)
            if receiver == "ep" and modem.plan.clipper:
                messages, misses = self._propagated(learned, payload, modem.plan.clipper, messages)
                after = points.take(messages) + misses * undo
            before = (payload.heard * undo).reshape(-1, 1)
        else:
            payload.refine(points.take(slicer(payload.heard, learned.gain)), learned.gain)
            before = after = (payload.heard * undo).reshape(-1, 1)
            if self._recovery:
                recovered = self._recovery(payload.heard, learned.noise)
                after, chosen = payload.heard - recovered.clipping, recovered.chosen[-1]
                newest, counts = {"reliable_carriers": len(chosen)}, {"solver_failures": recovered.failures}
            messages = slicer(after).reshape(payload.heard.shape)
        plots = partial(
            charts,
            modem.plan.carriers,
            payload.heard[-1],
            after.reshape(messages.shape)[-1],
            points.take(messages[-1]),
            chosen,
            bool(self._recovery) or receiver in ("cancel", "ep"),
        )
        return Decisions(
            messages.ravel(),
            before,
            before if after is before else after.reshape(-1, 1),
            {},
            newest,
            counts=counts,
            charts=plots,
        )

    def doubts(self, details: dict[str, Any]) -> list[str]:
        warnings = []
        if self._settings.clip_ratio is None and self._settings.receiver not in ("none", "cancel"):
            warnings.append(f"{self._settings.receiver} has no clipping to recover; set scheme.clip_ratio")
        if failures := details.get("solver_failures"):
            warnings.append(
                f"the solver did not converge on {failures} OFDM symbols, which kept their plain decisions"
            )
        return warnings
