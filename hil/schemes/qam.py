"""Gray-labelled QAM on one carrier: the baseline for every other scheme."""

from typing import Literal

from hil.dsp.constellations import qam_points
from hil.schemes.base import Budget, Scheme
from hil.schemes.single_carrier import RECEIVERS, SingleCarrier, SingleCarrierSettings
from hil.settings import setting


class QamSettings(SingleCarrierSettings):
    name: Literal["qam"] = setting("qam", "The scheme")
    order: Literal[4, 8, 16, 32, 64, 128, 256] = setting(16, "Messages per symbol")
    receiver: Literal["gain", "centroid", "cancel"] = setting("cancel", "How distortion is undone")

    def build(self, budget: Budget) -> Scheme:
        turns = 2 if self.order == 8 else 4
        return SingleCarrier(self, budget, qam_points(self.order)[:, None], turns, RECEIVERS[self.receiver])
