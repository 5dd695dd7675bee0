"""Learned points on the OFDM modem, and three ways to decide them."""

import zlib
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from hil.dsp.arrays import Integers, Samples, mean_power
from hil.dsp.slicer import Slicer, cell_centres, nearest_point_slicer
from hil.errors import BadInput
from hil.schemes.autoencoder.network import (
    MESSAGES,
    SHIPPED,
    Layers,
    Weights,
    decode,
    encode,
    flatten,
    unflatten,
)
from hil.schemes.base import Budget, Decisions, Received, Scheme, SchemeSettings, Sections
from hil.schemes.ofdm.clipping import Carriers
from hil.schemes.ofdm.modem import Modem, Plan
from hil.schemes.ofdm.scheme import cancelled
from hil.schemes.projection import IQ
from hil.settings import setting

CARRIERS = Carriers.around_dc(64, 64)
PREFIX = 8
_TABLE_CELLS, _TABLE_REACH = 128, 2.0


def decision_table(decoder: Layers) -> Slicer:
    """The decoder's answers over a grid of equalised points."""
    cell = 2 * _TABLE_REACH / _TABLE_CELLS
    return Slicer(decode(decoder, cell_centres(_TABLE_CELLS, cell), np.ones(1)), cell)


def nearest(points: Samples) -> Slicer:
    return nearest_point_slicer(points, 2 * _TABLE_CELLS, _TABLE_REACH / _TABLE_CELLS)


class AutoencoderSettings(SchemeSettings):
    name: Literal["autoencoder"] = setting("autoencoder", "The scheme")
    order: Literal[16] = setting(16, "Messages per carrier")
    receiver: Literal["network", "table", "cancel"] = setting(
        "cancel", "The decoder itself, a table of its answers, or cancelling the amplifier's distortion"
    )
    weights: str | None = setting(None, "A file from `hil train`; the shipped weights if not set")
    taper: int = setting(16, "Overlap between symbols, on top of the prefix", unit="samples", low=0, high=56)
    oversampling: int = setting(4, "ACLR needs 4 or more, and so does learning the amplifier", low=2, high=12)

    def build(self, budget: Budget) -> Scheme:
        if not budget.tables:
            weights = Weights.load(Path(self.weights) if self.weights else SHIPPED)
            return Autoencoder(self, budget, encode(weights.encoder), weights.decoder)
        try:
            points, decoder = budget.tables["points"].reshape(MESSAGES), budget.tables["decoder"]
            return Autoencoder(self, budget, points, unflatten(decoder.view(np.float32), "decoder"))
        except (KeyError, ValueError):
            raise BadInput("the stored weights do not fit the autoencoder") from None


class Autoencoder(Scheme):
    projections = (IQ,)

    def __init__(
        self, settings: AutoencoderSettings, budget: Budget, points: Samples, decoder: Layers
    ) -> None:
        self._receiver, self._points, self._decoder = settings.receiver, points, decoder
        checksum = zlib.crc32(np.rint(points.view(np.float32) * 99).astype("<i2").tobytes())
        self._modem = Modem(
            Plan(CARRIERS, PREFIX, settings.taper, settings.oversampling), budget, MESSAGES, str(checksum)
        )
        self.layout, self.ideal = self._modem.layout, points[:, None]
        self.tables = {"points": points, "decoder": flatten(decoder).view(np.complex64)}

    @cached_property
    def _slicer(self) -> Slicer:
        return decision_table(self._decoder) if self._receiver == "table" else nearest(self._points)

    def modulate(self, number: int, messages: Integers) -> Sections:
        return self._modem.modulate(number, self._points.take(messages))

    def demodulate(self, frame: Received) -> Decisions:
        points, slicer = self._points, self._slicer
        learned, payload = self._modem.receive(
            frame, slicer, points, learn_amplifier=self._receiver == "cancel"
        )
        if self._receiver == "cancel":
            messages, after = cancelled(self._modem, learned, payload, slicer, points)
        else:
            payload.refine(points.take(slicer(payload.heard)))
            after, channel = payload.heard, learned.channel * mean_power(learned.channel) ** -0.5
            messages = (
                slicer(after)
                if self._receiver == "table"
                else decode(self._decoder, after * channel, channel)
            )
        before = payload.heard * np.complex64(1 / learned.gain)
        return Decisions(messages.ravel(), before.reshape(-1, 1), after.reshape(-1, 1))
