"""The settings of constructive-interference precoding."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from hil.errors import BadInput
from hil.schemes.base import Budget, Scheme
from hil.schemes.cip.scheme import Cip
from hil.schemes.single_carrier import SingleCarrierSettings
from hil.settings import setting

_MOST_EXACT_USERS = 4


class CipSettings(SingleCarrierSettings):
    name: Literal["cip"] = setting("cip", "The scheme")
    users: int = setting(2, "Each has one receiving channel", low=1, high=16)
    antennas: int | None = setting(None, "Transmitting channels; as many as users if not set", low=1, high=16)
    order: Literal[16, 64] = setting(16, "Messages per symbol, for each user")
    precoder: Literal["me-qam", "rm-qam", "qam", "zf"] = setting("me-qam", "The regions that messages own")
    solver: Literal["predicted", "refined", "exact"] | None = setting(
        None, "How mirrored ends are chosen; if not set, exact up to four users and refined above"
    )
    sound_every_s: float = setting(
        1.0,
        "The channel is sounded this often, and sooner if the pilots show a change",
        unit="s",
        low=0.01,
        high=3600,
    )
    receiver: Literal["gain"] = setting("gain", "Equalise, scale from the precoded pilots, and slice")

    CLOSED_LOOP: ClassVar[bool] = True

    @property
    def antennas_in_force(self) -> int:
        return self.antennas or self.users

    @property
    def solver_in_force(self) -> str:
        return self.solver or ("exact" if self.users <= _MOST_EXACT_USERS else "refined")

    @model_validator(mode="after")
    def _enough_antennas(self) -> Self:
        if self.users > self.antennas_in_force:
            raise ValueError(
                f"scheme.users is {self.users} but scheme.antennas is {self.antennas}; "
                "precoding needs at least one antenna for each user"
            )
        return self

    def build(self, budget: Budget) -> Scheme:
        if budget.channels is not None and self.antennas_in_force > budget.channels:
            raise BadInput(
                f"the scheme needs {self.antennas_in_force} antennas and radio.channels is "
                f"{budget.channels}; use fewer users and antennas"
            )
        return Cip(self, budget)
