"""What a scheme in another package may import. See docs/plugins.md."""

import numpy as np
from numpy.typing import ArrayLike

from hil.dsp.arrays import mean_power
from hil.errors import BadInput
from hil.schemes.base import Budget, Decisions, Layout, Received, Scheme, SchemeSettings, Sections
from hil.schemes.single_carrier import RECEIVERS, SingleCarrier, SingleCarrierSettings
from hil.settings import setting

__all__ = [
    "Budget",
    "Decisions",
    "Layout",
    "Received",
    "Scheme",
    "SchemeSettings",
    "Sections",
    "SingleCarrierSettings",
    "setting",
    "single_carrier",
]


def single_carrier(settings: SingleCarrierSettings, budget: Budget, points: ArrayLike) -> Scheme:
    """[order] points on one carrier, scaled to unit power, with QAM's pilots, equaliser and receivers."""
    table = np.asarray(points, complex)
    if table.shape != (settings.order,) or not (np.isfinite(table).all() and table.any()):
        raise BadInput(
            f"the scheme {settings.name} must give {settings.order} finite points, got {table.shape}"
        )
    return SingleCarrier(
        settings, budget, table[:, None] / mean_power(table) ** 0.5, 1, RECEIVERS[settings.receiver]
    )
