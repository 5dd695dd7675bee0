"""PSKH's settings, and the limits between them."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from hil.errors import BadInput
from hil.schemes.base import Budget, Scheme
from hil.schemes.pskh import receivers
from hil.schemes.pskh.constellation import constellation, fits
from hil.schemes.pskh.scheme import Pskh
from hil.schemes.single_carrier import SingleCarrierSettings
from hil.schemes.tracking import CHUNK_SYMBOLS
from hil.settings import either, setting

_MOST_BRANCHES = 64**3  # the paper's largest trellis
_MOST_PAIR_VALUES = 1 << 20  # order squared, times antennas
_REAL_TIME_BRANCHES = 16**3
_WIDE = ("sinc2", "t2")
_FIXED_MEMORY = ("ml", "dfe")


def _usable(shaping: str, order: int, most_branches: int) -> list[str]:
    return [
        name
        for name in receivers.RECEIVERS[shaping]
        if receivers.branches(name, order, receivers.default_memory(shaping, name)) <= most_branches
    ]


class PskhSettings(SingleCarrierSettings):
    name: Literal["pskh"] = setting("pskh", "The scheme")
    antennas: int = setting(2, "On a one-channel radio they are sent in turn", low=1, high=8)
    order: Literal[2, 4, 8, 16, 32, 64, 128, 256, 512, 1024] = setting(16, "Messages per vector")
    construction: Literal["potential", "k-means", "equal-area", "psk"] = setting(
        "potential", "How the points are spread over the sphere"
    )
    shaping: Literal["rrc", "sinc2", "t2", "si"] = setting(
        "rrc", "The pulse, and the path between symbols; it brings its own receiver and oversampling"
    )
    receiver: Literal["ml", "dfe", "ddfse", "viterbi", "rsse", "iterative", "list"] = setting(
        "ml", "By default, the shaping's best that keeps real time"
    )
    memory: int | None = setting(None, "Symbols in a trellis state, if not the receiver's own", low=1, high=4)
    interpolation_points: int = setting(4, "Per symbol in `si`, the symbol included", low=1, high=64)

    RECEIVER_KEYS: ClassVar[tuple[str, ...]] = ("receiver", "memory", "tracking_symbols")
    BRINGS_DEFAULTS: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "shaping": ("receiver", "compare", "memory", "samples_per_symbol")
    }
    ONE_CHANNEL_WILL_DO: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_shaping(cls, values: dict[str, Any]) -> dict[str, Any]:
        shaping, order = str(values.get("shaping", "rrc")).strip().lower(), str(values.get("order", 16))
        if shaping not in receivers.RECEIVERS or not order.isdecimal():
            return values
        receiver = [*_usable(shaping, int(order), _REAL_TIME_BRANCHES), receivers.RECEIVERS[shaping][-1]][0]
        return {"receiver": receiver, "samples_per_symbol": 8 if shaping in _WIDE else 4, **values}

    @property
    def memory_in_force(self) -> int:
        own = receivers.default_memory(self.shaping, self.receiver)
        return own if self.receiver in _FIXED_MEMORY else self.memory or own

    def options(self, key: str) -> tuple[Any, ...]:
        return receivers.RECEIVERS[self.shaping] if key == "receiver" else super().options(key)

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        order, antennas, shaping = self.order, self.antennas, self.shaping
        if self.receiver not in receivers.RECEIVERS[shaping]:
            names = either(receivers.RECEIVERS[shaping])
            raise ValueError(f"scheme.receiver must be {names} with shaping {shaping}, got {self.receiver!r}")
        if self.construction == "psk" and (order.bit_length() - 1) % antennas:
            orders = either(2**bits for bits in range(antennas, 11, antennas))
            raise ValueError(f"scheme.order must be {orders} for psk on {antennas} antennas, got {order}")
        if shaping in _WIDE and (self.samples_per_symbol < 4 or self.samples_per_symbol % 2):
            raise ValueError(
                f"scheme.samples_per_symbol must be even and 4 or more for {shaping}, "
                f"got {self.samples_per_symbol}"
            )
        if shaping in ("si", "t2") and order**2 * antennas > _MOST_PAIR_VALUES:
            largest = max(
                2**bits for bits in range(11) if 4**bits * antennas <= _MOST_PAIR_VALUES and bits < 10
            )
            raise ValueError(
                f"scheme.order {order} is too large for {shaping}; use {largest} or less, or rrc"
            )
        if (count := receivers.branches(self.receiver, order, self.memory_in_force)) > _MOST_BRANCHES:
            others = _usable(shaping, order, _MOST_BRANCHES)
            remedy = f"receiver {either(others)} with no scheme.memory, or " if others else ""
            raise ValueError(
                f"scheme.receiver {self.receiver} would need {count} branches a symbol, and the limit is "
                f"{_MOST_BRANCHES}; use {remedy}a smaller scheme.order"
            )
        return self

    def build(self, budget: Budget) -> Scheme:
        if budget.channels not in (None, 1) and self.antennas > (budget.channels or 0):
            raise BadInput(
                f"scheme.antennas is {self.antennas} and radio.channels is {budget.channels}; "
                f"use up to {budget.channels} antennas, or radio.channels=1 to send them in turn"
            )
        if budget.channels == 1 and budget.payload_symbols < 2 * CHUNK_SYMBOLS * self.antennas:
            raise BadInput(
                f"link.payload_symbols must be {2 * CHUNK_SYMBOLS * self.antennas} or more for this"
            )
        table = budget.tables.get("constellation")
        if table is None:
            table = constellation(self.construction, self.antennas, self.order)
        elif not fits(table, self.antennas, self.order):
            raise BadInput("the stored constellation does not fit the stored settings")
        return Pskh(self, budget, table)
