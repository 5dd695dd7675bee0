"""A recording as the engine's source."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Base64Bytes, BaseModel, Field

from hil.amplifier.storage import parse_predistorter
from hil.bench import Bench
from hil.dsp.arrays import as_samples
from hil.engine.recorder import EXPECTED_KEYS, monitor_name
from hil.engine.source import Taps
from hil.engine.track import Stored, Track
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.measure.report import Report
from hil.radios.base import Block
from hil.schemes.base import Feedback
from hil.settings import either


class _Table(BaseModel):
    shape: list[int]
    cf32_le: Base64Bytes


class _Info(Stored):
    source: Literal["simulated", "emulated", "hardware"]
    bench: dict[str, Any]
    sent_rate: float = Field(gt=0)
    radios: dict[str, dict[str, str | float]] | None = None
    ibo_db: float | None = None
    frame_limit: int | None = Field(None, ge=1)
    tables: dict[str, _Table] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)
    dpd: dict[str, Any] | None = None
    monitor: bool = False
    dac_clipped: bool = False
    expected: dict[str, float | None] | None = None


class Playback:
    paced = False
    transmitting = False

    def __init__(
        self, name: Path, changes: Mapping[str, Any] | None = None, block_samples: int = 65536
    ) -> None:
        main = Track(name)
        path = main.file.path
        if "hil:bench" not in main.file.info and path.stem.endswith(".monitor"):
            raise BadInput(f"{path} is a monitor's stream; replay the recording that it belongs to")
        self._info = info = main.parse(_Info, main.file.info)
        self._tracks = [main, Track(monitor_name(name))] if info.monitor else [main]
        self._block_samples = block_samples
        self.taps = Taps("replayed", info.sent_rate, main.tap, self._tracks[1].tap if info.monitor else None)
        self.frame_limit, self.count = info.frame_limit, main.file.samples.count
        try:
            self.bench = Bench.from_tables(info.bench)
            tables = {
                k: as_samples(np.frombuffer(t.cf32_le, "<c8").reshape(t.shape))
                for k, t in info.tables.items()
            }
            dpd = parse_predistorter(info.dpd or {}, "hil:dpd") if self.bench.drive.dpd else None
            self.waveform = Waveform(self.bench, tables, dpd)
        except (BadInput, ValueError) as error:
            raise BadInput(f"{path} is damaged: {error}") from None
        layout = self.waveform.form.layout
        rates = [track.tap.stream.sample_rate / info.sent_rate for track in self._tracks]
        if main.tap.stream.channels != layout.receivers or not all(
            layout.bandwidth <= r <= 1000 for r in rates
        ):
            raise BadInput(f"{path} is damaged: its channels or its sample rate do not fit its bench")
        self.change(self.bench.changed(changes or {}))

    def read(self) -> tuple[Block | None, Block | None]:
        received, *monitored = (next(blocks, None) for blocks in self._blocks)
        return received, monitored[0] if monitored else None

    def figures(self) -> Report:
        info = self._info
        warnings = [damage for track in self._tracks if (damage := track.file.samples.damage)]
        warnings += [f"when recorded, {warning}" for warning in info.warnings]
        if info.dac_clipped:
            warnings.append("the DAC clipped while this was recorded, which adds its own distortion")
        return {
            "recorded_source": info.source,
            "ibo_db": info.ibo_db,
            "radios": info.radios,
            "warnings": warnings,
        }

    def change(self, bench: Bench) -> None:
        """Take another receiver, and start from the beginning."""
        allowed = self.bench.receiver_keys
        if fixed := self.bench.differences(bench) - allowed:
            key = "scheme.name" if "scheme.name" in fixed else min(fixed)
            raise BadInput(
                f"{key} was fixed when the samples were recorded; "
                f"a replay can change {either(sorted(allowed))}"
            )
        self.bench = bench
        # Blocks of equal duration keep the streams in step.
        self._blocks = [
            track.blocks(
                math.ceil(self._block_samples * track.tap.stream.sample_rate / self.taps.sample_rate)
            )
            for track in self._tracks
        ]

    def feed_back(self, feedback: Feedback) -> None:
        """What the transmitter did with it is in the samples."""

    def arm(self) -> None:
        raise BadInput("a recording cannot transmit; open a bench instead")

    calibrate = arm

    def mute(self) -> None:
        """There is no transmitter."""

    def close(self) -> None:
        """No file stays open between reads."""

    def mismatches(self, report: Report) -> list[str]:
        """How the samples, or a replay's report, differ from what was recorded."""
        expected = self._info.expected
        if expected is None:
            return ["it holds no expected results, because its capture did not end cleanly"]
        found = [
            f"{t.file.samples.path.name} fails its checksum"
            for t in self._tracks
            if not t.file.matches_checksum()
        ]
        for key in EXPECTED_KEYS:
            want, got = expected.get(key), report[key]
            if not (want == got or (None not in (want, got) and _close(key, want or 0.0, got))):
                found.append(f"{key} is {got}, recorded as {want if want is None else f'{want:.10g}'}")
        return found


def _close(key: str, want: float, got: float) -> bool:
    """Counts must be equal. Levels may differ by rounding, which varies between processors."""
    return key.endswith(("_dbc", "_dbfs", "_percent")) and math.isclose(want, got, abs_tol=0.02)
