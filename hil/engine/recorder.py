"""Writes a run's samples with all that their replay needs. The format is in docs/recordings.md."""

from pathlib import Path
from typing import Any

from hil.engine.source import Source
from hil.files import check_writable
from hil.measure.report import Report
from hil.radios.base import Block
from hil.recording.sigmf import pair
from hil.recording.writer import SigmfWriter
from hil.units import db

FORMAT_VERSION = 1
EXPECTED_KEYS = (
    *("samples", "frames", "frames_lost", "symbols", "symbol_errors", "bits", "bit_errors"),
    *("evm_percent", "aclr_lower_dbc", "aclr_upper_dbc", "power_dbfs"),
)


def check_name(name: Path, force: bool) -> None:
    for path in pair(name):
        check_writable(path, force)


class Recorder:
    def __init__(self, name: Path, source: Source, frame_limit: int | None) -> None:
        stream, bench = source.stream, source.bench
        floor = [f"{db(level):.1f}" for level in source.floor.power.sum(axis=0)] if source.floor else []
        figures = source.figures()
        info = {
            "core:description": f"{stream.origin}: {bench.scheme.name}, order {bench.scheme.order}",
            "hil:format": FORMAT_VERSION,
            "hil:source": stream.origin,
            "hil:bench": bench.tables(),
            "hil:adc_bits": stream.bits,
            "hil:ibo_db": figures["ibo_db"],
            "hil:frame_limit": frame_limit,
            "hil:noise_floor_db": " ".join(floor) or None,
        }
        datatype = "cf32_le" if stream.bits is None else "ci16_le" if stream.bits > 8 else "cu8"
        self._source = source
        self._writer = SigmfWriter(
            name, datatype, stream.channels, stream.sample_rate, stream.frequency, info
        )

    def write(self, block: Block) -> None:
        marks = {"hil:gap": block.gap, "hil:overflows": block.overflows, "hil:underflows": block.underflows}
        if marks := {key: value for key, value in marks.items() if value}:
            self._writer.mark(marks)
        self._writer.write(block.samples)

    def close(self, report: Report | None) -> None:
        """With the report of a run that ended cleanly, which `hil replay --check` will expect again."""
        info: dict[str, Any] = {"hil:dac_clipped": bool(self._source.waveform.clipped)}
        if report:
            info["hil:expected"] = {key: report[key] for key in EXPECTED_KEYS}
        self._writer.close(info)
