"""A recording as the engine's source."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil.bench import Bench
from hil.engine.recorder import EXPECTED_KEYS, FORMAT_VERSION
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.measure.report import Report
from hil.measure.spectrum import SPECTRUM_BINS, Spectrum
from hil.radios.base import Block, Gap, Stream
from hil.recording.sigmf import open_sigmf
from hil.settings import either


class _Stored(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"hil:{name}", allow_inf_nan=False)


class _Info(_Stored):
    source: Literal["simulated", "emulated", "hardware"]
    bench: dict[str, Any]
    adc_bits: int | None = Field(None, ge=2, le=32)
    ibo_db: float | None = None
    frame_limit: int | None = Field(None, ge=1)
    noise_floor_db: str | None = None
    dac_clipped: bool = False
    expected: dict[str, float | None] | None = None


class _Segment(_Stored):
    start: int = Field(0, ge=0, alias="core:sample_start")
    frequency: float = Field(0, alias="core:frequency")
    gap: Gap | None = None
    overflows: int = Field(0, ge=0)
    underflows: int = Field(0, ge=0)


class Playback:
    paced = False
    transmitting = False

    def __init__(
        self, name: Path, changes: Mapping[str, Any] | None = None, block_samples: int = 65536
    ) -> None:
        self._file = file = open_sigmf(name)
        self._block_samples = block_samples
        version = file.info.get("hil:format")
        if version is None:
            raise BadInput(f"{file.path} was not made by `hil capture` and has no bench; try `hil analyze`")
        if version != FORMAT_VERSION:
            raise BadInput(
                f"{file.path} has format {version!r}, and this version reads {FORMAT_VERSION}; upgrade"
            )
        try:
            self._info = info = _Info.model_validate(file.info)
            self._segments = sorted(
                map(_Segment.model_validate, file.captures or [{}]), key=lambda s: s.start
            )
            self.bench = Bench.from_tables(info.bench)
            floor_db = np.array((info.noise_floor_db or "").split(), float)
        except ValidationError as failure:
            error = failure.errors()[0]
            raise BadInput(f"{file.path} is damaged: {error['loc'][0]}: {error['msg'].lower()}") from None
        except (BadInput, ValueError) as error:
            raise BadInput(f"{file.path} is damaged: {error}") from None
        samples = file.samples
        rate = samples.sample_rate or self.bench.radio.sample_rate
        self.stream = Stream("replayed", rate, self._segments[0].frequency, samples.channels, info.adc_bits)
        self.floor = Spectrum(10 ** (floor_db[None] / 10), rate) if len(floor_db) == SPECTRUM_BINS else None
        self.frame_limit, self.count = info.frame_limit, samples.count
        self.waveform = Waveform(self.bench)
        if samples.channels != self.waveform.form.layout.channels:
            raise BadInput(f"{file.path} is damaged: its {samples.channels} channels do not fit its scheme")
        self.change(self.bench.changed(changes or {}))

    def _read_blocks(self) -> Iterator[Block]:
        samples = self._file.samples
        stops = [segment.start for segment in self._segments[1:]] + [samples.count]
        for segment, stop in zip(self._segments, stops, strict=True):
            stop = min(stop, samples.count)
            for start in range(segment.start, stop, self._block_samples):
                piece = samples.read(start, min(start + self._block_samples, stop))
                first = start == segment.start
                yield (
                    Block(piece, segment.gap, segment.overflows, segment.underflows)
                    if first
                    else Block(piece)
                )

    def read(self) -> Block | None:
        return next(self._blocks, None)

    def figures(self) -> Report:
        warnings = list(self._file.samples.warnings)
        if self._info.dac_clipped:
            warnings.append("the DAC clipped while this was recorded, which adds its own distortion")
        return {"recorded_source": self._info.source, "ibo_db": self._info.ibo_db, "warnings": warnings}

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
        self._blocks = self._read_blocks()

    def arm(self) -> None:
        raise BadInput("a recording cannot transmit; open a bench instead")

    def mute(self) -> None:
        """There is no transmitter."""

    def close(self) -> None:
        """No file stays open between reads."""

    def mismatches(self, report: Report) -> list[str]:
        """How the samples, or a replay's report, differ from what was recorded."""
        expected = self._info.expected
        if expected is None:
            return ["it holds no expected results, because its capture did not end cleanly"]
        found = []
        with self._file.samples.path.open("rb") as data:
            if hashlib.file_digest(data, "sha512").hexdigest() != self._file.info.get("core:sha512"):
                found.append("the samples do not match their checksum")
        for key in EXPECTED_KEYS:
            want, got = expected.get(key), report[key]
            if not (want == got or (None not in (want, got) and _close(key, want or 0.0, got))):
                found.append(f"{key} is {got}, recorded as {want if want is None else f'{want:.10g}'}")
        return found


def _close(key: str, want: float, got: float) -> bool:
    """Counts must be equal. Levels may differ by rounding, which varies between processors."""
    return key.endswith(("_dbc", "_dbfs", "_percent")) and math.isclose(want, got, abs_tol=0.02)
