"""One recorded stream, read back as the blocks that it was written from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil.engine.recorder import FORMAT_VERSION
from hil.engine.source import Tap
from hil.errors import BadInput
from hil.measure.spectrum import SPECTRUM_BINS, Spectrum
from hil.radios.base import Block, Gap, Stream
from hil.recording.sigmf import open_sigmf


class Stored(BaseModel):
    """Fields of the `hil` extension."""

    model_config = ConfigDict(alias_generator=lambda name: f"hil:{name}", allow_inf_nan=False)


class _Info(Stored):
    sample_rate: float = Field(alias="core:sample_rate")
    adc_bits: int | None = Field(None, ge=2, le=32)
    noise_floor_db: str | None = Field(None, pattern=r"^(-?\d{1,3}(\.\d+)? ?)*$")


class _Segment(Stored):
    start: int = Field(0, ge=0, alias="core:sample_start")
    frequency: float = Field(0, alias="core:frequency")
    gap: Gap | None = None
    overflows: int = Field(0, ge=0)
    underflows: int = Field(0, ge=0)
    skipped_s: float = Field(0, ge=0)
    change: dict[str, Any] | None = None


S = TypeVar("S", bound=Stored)


class Track:
    def __init__(self, name: Path) -> None:
        self.file = file = open_sigmf(name)
        version = file.info.get("hil:format")
        if version is None:
            raise BadInput(f"{file.path} was not made by `hil capture` and has no bench; try `hil analyze`")
        if version != FORMAT_VERSION:
            raise BadInput(
                f"{file.path} has format {version!r:.20}, and this version reads {FORMAT_VERSION}; upgrade"
            )
        segments = sorted((self.parse(_Segment, one) for one in file.captures or [{}]), key=lambda s: s.start)
        stops = [segment.start for segment in segments[1:]] + [file.samples.count]
        # A stretch is the segments that share their settings; `infos` is `global` as it stands in each.
        self._stretches: list[list[tuple[_Segment, int]]] = [[]]
        self.infos = [file.info]
        for segment, stop in zip(segments, stops, strict=True):
            if segment.change is not None:
                self._stretches.append([])
                self.infos.append({**file.info, **segment.change})
            self._stretches[-1].append((segment, min(stop, file.samples.count)))
        self._frequency = segments[0].frequency

    def tap(self, stretch: int) -> Tap:
        info = self.parse(_Info, self.infos[min(stretch, len(self.infos) - 1)])
        stream = Stream(
            "replayed", info.sample_rate, self._frequency, self.file.samples.channels, info.adc_bits
        )
        levels_db = (info.noise_floor_db or "").split()
        whole = len(levels_db) == SPECTRUM_BINS
        return Tap(
            stream, Spectrum(10 ** (np.array([levels_db], float) / 10), info.sample_rate) if whole else None
        )

    def parse(self, kind: type[S], fields: dict[str, Any]) -> S:
        try:
            return kind.model_validate(fields)
        except ValidationError as failure:
            error = failure.errors()[0]
            raise BadInput(
                f"{self.file.path} is damaged: {error['loc'][0]}: {error['msg'].lower()}"
            ) from None

    def start_of(self, stretch: int) -> int:
        segments = self._stretches[stretch] if stretch < len(self._stretches) else []
        return segments[0][0].start if segments else 0

    def stretch_at(self, sample: int) -> int:
        """The last that has begun by then; at sample 0, the first."""
        begun = (index for index in range(len(self._stretches)) if self.start_of(index) <= sample)
        return max(begun, default=0) if sample else 0

    def blocks(self, size: int, stretch: int, skipped: int = 0) -> Iterator[Block]:
        """Of one stretch, less its first `skipped` samples."""
        samples, begin = self.file.samples, self.start_of(stretch) + skipped
        for segment, stop in self._stretches[stretch] if stretch < len(self._stretches) else ():
            for start in range(max(segment.start, begin), stop, size):
                piece = samples.read(start, min(start + size, stop))
                first = start == segment.start
                yield (
                    Block(piece, segment.gap, segment.overflows, segment.underflows, segment.skipped_s)
                    if first
                    else Block(piece)
                )
