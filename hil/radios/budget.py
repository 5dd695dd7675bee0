"""The power budget: what reaches each input, and whether it can be survived.

The verdict uses the worst case. A transmitter can emit at full power whatever gain is set, while it
calibrates or as a stream starts, so it is attenuators and not the gain that protect the bench.
"""

import math
from dataclasses import dataclass, replace

from hil.errors import BadInput
from hil.radios.base import Span
from hil.radios.settings import AmplifierSettings, DriveSettings, RadioSettings
from hil.units import si

AMPLIFIER_OFF = "The radio will calibrate at full power. Switch the amplifier OFF"
AMPLIFIER_ON = "The radio is configured. Switch the amplifier ON"
NO_AMPLIFIER = "The radio will calibrate and transmit. The bench says that there is no amplifier"


@dataclass(frozen=True)
class Input:
    """A radio after the amplifier."""

    name: str
    attenuation_db: float
    key: str  # the setting that holds that attenuation
    limit_dbm: float


@dataclass(frozen=True)
class Point:
    name: str
    worst_dbm: float
    mean_dbm: float | None
    limit_dbm: float | None = None
    key: str = ""

    @property
    def missing_db(self) -> float:
        return 0.0 if self.limit_dbm is None else max(0.0, round(self.worst_dbm - self.limit_dbm, 6))

    def describe(self) -> str:
        mean = "" if self.mean_dbm is None else f"mean {self.mean_dbm:+.1f}, "
        limit = "" if self.limit_dbm is None else f", limit {self.limit_dbm:+.1f}"
        unknown = f" (not checked: set {self.key})" if self.key and self.limit_dbm is None else ""
        verdict = f" ({self.missing_db:.1f} dB too much)" if self.missing_db else ""
        return f"{mean}worst {self.worst_dbm:+.1f}{limit} dBm{unknown}{verdict}"


def question(request: str, radio: RadioSettings, points: list[Point]) -> str:
    tuning = f"{radio.driver} at {radio.uri}, on {si(radio.frequency)}"
    return "\n".join([f"{request}.", "", tuning, *(f"{point.name}: {point.describe()}" for point in points)])


def power_budget(
    worst_dbm: float, mean_dbm: float | None, amplifier: AmplifierSettings, inputs: list[Input], antennas: int
) -> list[Point]:
    """From the transmitter's worst and mean output on each channel, to every input after it."""
    if amplifier.present and amplifier.gain_db is None:
        raise BadInput("amplifier.gain_db is not set, so the receiver's safety cannot be checked; give it")

    def after(
        source: Point, name: str, change_db: float, limit_dbm: float | None = None, key: str = ""
    ) -> Point:
        mean = None if source.mean_dbm is None else source.mean_dbm + change_db
        return Point(name, source.worst_dbm + change_db, mean, limit_dbm, key)

    points = [Point("transmitter's output", worst_dbm, mean_dbm)]
    last = after(points[0], "amplifier's input", -amplifier.input_attenuation_db)
    if amplifier.gain_db is not None:
        key = (
            "amplifier.max_input_dbm" if amplifier.max_input_dbm is None else "amplifier.input_attenuation_db"
        )
        points.append(replace(last, limit_dbm=amplifier.max_input_dbm, key=key))
        last = after(last, "amplifier's output", amplifier.gain_db)
        if (most := amplifier.max_output_dbm) is not None:
            last = Point(
                last.name,
                min(last.worst_dbm, most),
                None if last.mean_dbm is None else min(last.mean_dbm, most),
            )
        points.append(last)
    together_db = 20 * math.log10(antennas)  # all antennas may reach one input, in phase
    for one in inputs:
        points.append(
            after(last, f"{one.name}'s input", together_db - one.attenuation_db, one.limit_dbm, one.key)
        )
    return points


def check(points: list[Point]) -> None:
    """Refuse a budget in which any input could be damaged."""
    if short := [point for point in points if point.missing_db]:
        raise BadInput(
            "not transmitting: "
            + "; ".join(
                f"the {point.name} could get {point.worst_dbm:+.1f} dBm against a limit of "
                f"{point.limit_dbm:+.1f}, "
                f"so fit {math.ceil(10 * point.missing_db) / 10:g} dB more attenuation "
                f"and add it to {point.key}"
                for point in short
            )
        )


@dataclass(frozen=True)
class Levels:
    """Converts between a transmit gain, the mean power that it gives, and the back-off."""

    radio: RadioSettings
    amplifier: AmplifierSettings
    drive: DriveSettings
    gains_db: Span
    full_scale_dbm: float

    def mean_dbm(self, gain_db: float) -> float:
        return self.full_scale_dbm + self.drive.level_dbfs + gain_db - self.gains_db[1]

    def input_dbm(self, gain_db: float) -> float:
        """The amplifier's mean input."""
        return self.mean_dbm(gain_db) - self.amplifier.input_attenuation_db

    def ibo_db(self, gain_db: float) -> float | None:
        saturation = self.amplifier.input_saturation_dbm
        return None if saturation is None else saturation - self.input_dbm(gain_db)

    def gain_db(self) -> float:
        """The gain that the bench asks for."""
        gain_db, wanted = self.radio.tx_gain_db, self.drive.ibo_db
        low, high = self.gains_db
        hardest = self.ibo_db(high)
        if wanted is not None and hardest is not None:
            if gain_db is not None:
                raise BadInput(
                    "radio.tx_gain_db and drive.ibo_db both set the drive; set one of them to none"
                )
            if not hardest <= wanted <= hardest + high - low:
                raise BadInput(
                    f"drive.ibo_db must be from {hardest:.2f} to {hardest + high - low:.2f} dB on this "
                    f"bench, got {wanted:g}; or change drive.level_dbfs or the input attenuator"
                )
            return high - (wanted - hardest)
        if gain_db is None:
            raise BadInput(
                "no drive is set; give radio.tx_gain_db, or drive.ibo_db with amplifier.input_saturation_dbm"
            )
        if not low <= gain_db <= high:
            raise BadInput(
                f"radio.tx_gain_db must be from {low:g} to {high:g} dB on this radio, got {gain_db:g}"
            )
        return gain_db
