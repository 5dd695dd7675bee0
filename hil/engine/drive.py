"""How hard a rig is driving its amplifier, alike for a radio and for the twin."""

from dataclasses import dataclass

from hil.amplifier.predistorter import Training
from hil.bench import Bench
from hil.engine.source import Taps
from hil.radios.base import Span
from hil.radios.budget import Levels

_TWIN_INPUTS_DBM = (-60.0, 15.0)


@dataclass(frozen=True)
class Drive:
    """Powers are means at the amplifier's input, before predistortion. The twin saturates at 0 dBm."""

    bench: Bench
    levels: Levels | None  # None for the twin
    gain_db: float | None  # as read back; None until a radio is armed

    @property
    def ibo_db(self) -> float | None:
        if self.levels is None:
            return self.bench.drive.ibo_db
        return None if self.gain_db is None else self.levels.ibo_db(self.gain_db)

    @property
    def input_dbm(self) -> float:
        """Once armed."""
        return self.levels.input_dbm(self.gain_db or 0.0) if self.levels else -(self.ibo_db or 0.0)

    @property
    def inputs_dbm(self) -> Span:
        """The least and the most that can be set."""
        if self.levels is None:
            return _TWIN_INPUTS_DBM
        low, high = map(self.levels.input_dbm, self.levels.gains_db)
        return low, high

    def at(self, input_dbm: float) -> Bench:
        if self.levels is None:
            return self.bench.changed({"drive.ibo_db": -input_dbm})
        gain_db = self.levels.gains_db[0] + input_dbm - self.inputs_dbm[0]
        return self.bench.changed({"drive.ibo_db": None, "radio.tx_gain_db": round(gain_db, 6)})

    def conditions(self, taps: Taps, width: float) -> Training:
        """Those that a predistorter depends on, for a channel `width` sample rates wide."""
        bench = self.bench
        offset_db = bench.drive.level_dbfs - bench.amplifier.input_attenuation_db
        return Training(
            source=taps.origin,
            sample_rate=taps.sent_rate,
            frequency=bench.radio.frequency,
            bandwidth=width * taps.sent_rate,
            ibo_db=self.ibo_db,
            radio_drive_db=None if self.gain_db is None else self.gain_db + offset_db,
        )
