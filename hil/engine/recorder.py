"""Writes a run's samples with all that their replay needs. The format is in docs/recordings.md."""

import base64
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from hil.amplifier.storage import predistorter_content
from hil.engine.source import Source, Tap
from hil.errors import BadInput
from hil.files import check_writable
from hil.measure.report import Report
from hil.radios.base import Block
from hil.recording.sigmf import META, pair
from hil.recording.writer import SigmfWriter
from hil.units import db

FORMAT_VERSION = 1
EXPECTED_KEYS = (
    *("samples", "frames", "frames_lost", "symbols", "symbol_errors", "bits", "bit_errors"),
    *("evm_percent", "aclr_lower_dbc", "aclr_upper_dbc", "power_dbfs"),
)


def monitor_name(name: Path) -> Path:
    """The pair that holds a recording's monitor stream."""
    return pair(name)[0].with_suffix(".monitor" + META)


def check_name(name: Path, force: bool, monitor: bool) -> None:
    if name.is_dir():
        raise BadInput(f"-o {name} is a folder; give the recording a name")
    for path in (*pair(name), *(pair(monitor_name(name)) if monitor else ())):
        check_writable(path, force)


def _writer(name: Path, tap: Tap, info: dict[str, Any]) -> SigmfWriter:
    stream = tap.stream
    floor = " ".join(f"{db(level):.1f}" for level in tap.floor.power.sum(axis=0)) if tap.floor else None
    datatype = "cf32_le" if stream.bits is None else "ci16_le" if stream.bits > 8 else "cu8"
    info = {**info, "hil:adc_bits": stream.bits, "hil:noise_floor_db": floor}
    return SigmfWriter(name, datatype, stream.channels, stream.sample_rate, stream.frequency, info)


def _tables(source: Source) -> dict[str, Any]:
    return {
        name: {"shape": table.shape, "cf32_le": base64.b64encode(table.astype("<c8").tobytes()).decode()}
        for name, table in source.waveform.scheme.tables.items()
    }


class Recorder:
    def __init__(self, name: Path, source: Source, frame_limit: int | None) -> None:
        taps, bench, figures = source.taps, source.bench, source.figures()
        assert taps.receiver
        common = {
            "core:description": f"{taps.origin}: {bench.scheme.name}, order {bench.scheme.order}",
            "hil:format": FORMAT_VERSION,
            "hil:source": taps.origin,
        }
        info = {
            "hil:bench": bench.tables(),
            "hil:sent_rate": taps.sent_rate,
            "hil:radios": figures["radios"],
            "hil:ibo_db": figures["ibo_db"],
            "hil:warnings": figures["warnings"],
            "hil:frame_limit": frame_limit,
            "hil:tables": _tables(source),
            "hil:dpd": (dpd := source.waveform.predistorter) and predistorter_content(dpd),
            "hil:monitor": taps.monitor is not None,
        }
        self._source = source
        self._writers = [_writer(name, taps.receiver, {**common, **info})]
        if taps.monitor:
            self._writers.append(_writer(monitor_name(name), taps.monitor, common))

    def write(self, *blocks: Block | None) -> None:
        """The receiver's block and the monitor's."""
        for writer, block in zip(self._writers, blocks, strict=False):
            if block:
                if block.gap or block.overflows or block.underflows:
                    writer.mark(
                        {"hil:gap": block.gap, "hil:skipped_s": block.skipped_s},
                        {"hil:overflows": block.overflows, "hil:underflows": block.underflows},
                    )
                writer.write(block.samples)

    def close(self, report: Report | None) -> None:
        """With the report of a run that ended cleanly, which `hil replay --check` will expect again."""
        info: dict[str, Any] = {"hil:dac_clipped": bool(self._source.waveform.clipped)}
        info["hil:tables"] = _tables(self._source)  # a loop has moved on since the start
        if report:
            info["hil:expected"] = {key: report[key] for key in EXPECTED_KEYS}
        with ExitStack() as stack:
            for writer, extra in zip(self._writers, (info, {}), strict=False):
                stack.callback(writer.close, extra)
