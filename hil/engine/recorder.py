"""Writes a run's samples with all that their replay needs. The format is in docs/recordings.md."""

import base64
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from hil.amplifier.storage import predistorter_content
from hil.bench import Bench
from hil.engine.changes import retunes
from hil.engine.expectations import EXPECTED_KEYS, FRAMING_KEYS, arithmetic
from hil.engine.source import Source, Tap
from hil.errors import BadInput
from hil.measure.report import Report
from hil.radios.base import Block
from hil.recording.names import monitor_name
from hil.recording.writer import SigmfWriter
from hil.units import db

FORMAT_VERSION = 1


def _floor(tap: Tap) -> dict[str, str | None]:
    levels = " ".join(f"{db(level):.1f}" for level in tap.floor.power.sum(axis=0)) if tap.floor else None
    return {"hil:noise_floor_db": levels}


def _writer(name: Path, tap: Tap, info: dict[str, Any]) -> SigmfWriter:
    stream = tap.stream
    datatype = "cf32_le" if stream.bits is None else "ci16_le" if stream.bits > 8 else "cu8"
    info = {**info, "hil:adc_bits": stream.bits, **_floor(tap)}
    return SigmfWriter(name, datatype, stream.channels, stream.sample_rate, stream.frequency, info)


def _tables(source: Source) -> dict[str, Any]:
    return {
        name: {"shape": table.shape, "cf32_le": base64.b64encode(table.astype("<c8").tobytes()).decode()}
        for name, table in source.waveform.scheme.tables.items()
    }


def _settings(source: Source) -> dict[str, Any]:
    """All that a change of settings may alter."""
    figures, predistorter = source.figures(), source.waveform.predistorter
    return {
        "hil:bench": source.bench.tables(),
        "hil:radios": figures["radios"],
        "hil:ibo_db": figures["ibo_db"],
        "hil:warnings": figures["warnings"],
        "hil:tables": _tables(source),
        "hil:dpd": predistorter and predistorter_content(predistorter),
    }


class Recorder:
    def __init__(self, name: Path, source: Source, frame_limit: int | None) -> None:
        taps, bench = source.taps, source.bench
        assert taps.receiver
        common = {
            "core:description": f"{taps.origin}: {bench.scheme.name}, order {bench.scheme.order}",
            "hil:format": FORMAT_VERSION,
            "hil:source": taps.origin,
        }
        info = {
            **_settings(source),
            "hil:sent_rate": taps.sent_rate,
            "hil:frame_limit": frame_limit,
            "hil:monitor": taps.monitor is not None,
        }
        self._source, self._changed = source, False
        self._writers = [_writer(name, taps.receiver, {**common, **info})]
        if taps.monitor:
            self._writers.append(_writer(monitor_name(name), taps.monitor, common))

    def check_change(self, bench: Bench) -> None:
        """One file has one rate, one frequency and one number of channels."""
        now, layout = self._source.bench, self._source.waveform.form.layout
        fixed = set(filter(retunes, now.differences(bench)))
        if bench.build_scheme().layout.receivers != layout.receivers:
            fixed.add("the number of channels")
        if now.twin.impairments != bench.twin.impairments:
            fixed.add("twin.impairments")
        if fixed:
            raise BadInput(f"{min(fixed)} cannot change while recording; stop the recording first")

    def mark_change(self) -> None:
        """The statistics start again from here, with the source's present settings."""
        taps, self._changed = self._source.taps, True
        for writer, tap, fields in zip(
            self._writers, (taps.receiver, taps.monitor), (_settings(self._source), {}), strict=False
        ):
            assert tap
            writer.mark({"hil:change": {**fields, **_floor(tap)}}, {})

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

    def close(self, report: Report | None, counted_enough: bool) -> None:
        """With the report of a run that ended cleanly, which `hil replay --check` will expect again."""
        info: dict[str, Any] = {"hil:dac_clipped": bool(self._source.waveform.clipped)}
        if not self._changed:
            info["hil:tables"] = _tables(self._source)  # a loop has moved on since the start
        keys: tuple[str, ...] = EXPECTED_KEYS
        if report and report["frames_skipped"]:  # a replay will decode them all
            report, keys = {**report, "frames": report["frames"] + report["frames_skipped"]}, FRAMING_KEYS
            info["hil:skipped"] = True
        if report and counted_enough and not self._changed:  # perhaps by its errors
            info["hil:frame_limit"] = report["frames"] + report["frames_lost"]
        if report:
            info["hil:expected"] = {key: report[key] for key in keys}
            info["hil:arithmetic"] = arithmetic()
        with ExitStack() as stack:
            for writer, extra in zip(self._writers, (info, {}), strict=False):
                stack.callback(writer.close, extra)
