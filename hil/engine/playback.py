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
from hil.engine.expectations import mismatches
from hil.engine.source import Onward, Taps
from hil.engine.track import Stored, Track
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.measure.report import Report
from hil.radios.base import Block
from hil.recording.names import monitor_name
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
    skipped: bool = False
    arithmetic: str | None = None
    expected: dict[str, float | None] | None = None


class Playback:
    paced = False
    transmitting = False
    backlog = 0.0

    def __init__(
        self, name: Path, changes: Mapping[str, Any] | None = None, block_samples: int = 65536, start: int = 0
    ) -> None:
        """It plays from sample `start`, and the changes are to the settings in force there."""
        main = Track(name)
        path = main.file.path
        if "hil:bench" not in main.file.info and path.stem.endswith(".monitor"):
            raise BadInput(f"{path} is a monitor's stream; replay the recording that it belongs to")
        monitored = main.parse(_Info, main.file.info).monitor
        self._tracks = [main, Track(monitor_name(name))] if monitored else [main]
        self._block_samples, self.count = block_samples, main.file.samples.count
        self._overrides: dict[str, Any] = {}
        self.looping, self._start = False, min(max(start, 0), max(self.count - 1, 0))
        self._enter(main.stretch_at(self._start), self._start)
        self.change(self.bench.changed(changes or {}))
        self._overrides.update(changes or {})

    def _enter(self, stretch: int, start: int = 0) -> None:
        main, path = self._tracks[0], self._tracks[0].file.path
        self._stretch, self._info = stretch, main.parse(_Info, main.infos[stretch])
        info, taps = self._info, [track.tap(stretch) for track in self._tracks]
        self.taps = Taps("replayed", info.sent_rate, taps[0], taps[1] if len(taps) > 1 else None)
        self.frame_limit = info.frame_limit
        try:
            self._recorded = Bench.from_tables(info.bench)
            tables = {
                k: as_samples(np.frombuffer(t.cf32_le, "<c8").reshape(t.shape))
                for k, t in info.tables.items()
            }
            dpd = parse_predistorter(info.dpd or {}, "hil:dpd") if self._recorded.drive.dpd else None
            self.waveform = Waveform(self._recorded, tables, dpd)
        except (BadInput, ValueError) as error:
            raise BadInput(f"{path} is damaged, or needs a scheme that is not installed: {error}") from None
        layout, rates = self.waveform.form.layout, [tap.stream.sample_rate / info.sent_rate for tap in taps]
        if taps[0].stream.channels != layout.receivers or not all(
            layout.bandwidth <= r <= 1000 for r in rates
        ):
            raise BadInput(f"{path} is damaged: its channels or its sample rate do not fit its bench")
        self._refused: list[str] = []
        try:
            self.bench = self._recorded.changed(self._overrides)
        except BadInput as error:  # this stretch has another scheme
            limits = {key: value for key, value in self._overrides.items() if key.startswith("limits.")}
            self.bench = self._recorded.changed(limits)
            self._refused = [f"this part is replayed with its recorded receiver, since {error}"]
        self.position = min(max(start, main.start_of(stretch)), self.count)
        into = max(self.position - main.start_of(stretch), 0) / rates[0]
        # Blocks of equal duration keep the streams in step.
        self._blocks = [
            track.blocks(math.ceil(self._block_samples * rate / rates[0]), stretch, round(into * rate))
            for track, rate in zip(self._tracks, rates, strict=True)
        ]

    @property
    def at_end(self) -> bool:
        return self.position >= self.count

    def advance(self) -> Onward | None:
        if self._stretch + 1 < len(self._tracks[0].infos):
            self._enter(self._stretch + 1)
            return "stretch"
        if self.looping and self.count:
            self._enter(0)
            return "lap"
        return None

    def read(self) -> tuple[Block | None, Block | None]:
        received, *monitored = (next(blocks, None) for blocks in self._blocks)
        self.position += received.samples.shape[1] if received else 0
        return received, monitored[0] if monitored else None

    def figures(self) -> Report:
        info = self._info
        unfinished = [track.file.path.name for track in self._tracks if "core:sha512" not in track.file.info]
        warnings = [
            f"{name} was not closed cleanly, so it has no checksum and may end early" for name in unfinished
        ]
        warnings += [f"when recorded, {warning}" for warning in info.warnings]
        if info.skipped:
            warnings.append("frames were skipped while recording, so a check cannot compare the error counts")
        if info.dac_clipped:
            warnings.append("the DAC clipped while this was recorded, which adds its own distortion")
        return {
            "recorded_source": info.source,
            "ibo_db": info.ibo_db,
            "radios": info.radios,
            "warnings": warnings + self._refused,
        }

    def change(self, bench: Bench) -> None:
        """Take another receiver, and start again."""
        if fixed := self.bench.differences(bench) - self.bench.analysis_keys:
            key = "scheme.name" if "scheme.name" in fixed else min(fixed)
            raise BadInput(
                f"{key} was fixed when the samples were recorded; "
                f"a replay can change {either([*sorted(self.bench.receiver_keys), 'limits'])}"
            )
        tables, keys = bench.tables(), (key.split(".") for key in self._recorded.differences(bench))
        self.override({f"{section}.{key}": tables[section][key] for section, key in keys})

    def override(self, changes: Mapping[str, Any]) -> None:
        """Of receivers and limits only. A stretch that cannot take them keeps its own, with a warning."""
        self._overrides = dict(changes)
        self._enter(self._tracks[0].stretch_at(self._start), self._start)

    def feed_back(self, feedback: Feedback) -> None:
        """What the transmitter did with it is in the samples."""

    def arm(self) -> None:
        raise BadInput("a recording cannot transmit; open a bench instead")

    calibrate = arm

    def attend(self) -> None:
        """There is no watchdog."""

    def mute(self) -> None:
        """There is no transmitter."""

    def close(self) -> None:
        """No file stays open between reads."""

    def damage(self) -> list[str]:
        """Each file that no longer matches its checksum. This reads them whole."""
        closed = (track.file for track in self._tracks if "core:sha512" in track.file.info)
        return [
            f"{file.samples.path.name} is damaged: it fails its checksum"
            for file in closed
            if not file.matches_checksum()
        ]

    def mismatches(self, report: Report) -> list[str]:
        """How a replay's report differs from what was recorded."""
        expected = self._info.expected
        if expected is None:
            return ["it holds no expected results, because its capture did not end cleanly"]
        return mismatches(expected, report, self._info.skipped, self._info.arithmetic)
