"""One point's measurement: on the twin, on a recording, or on a radio that is kept open between points."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from hil.bench import Bench
from hil.dsp.mixing import centred
from hil.engine.engine import Engine, Limits
from hil.engine.playback import Playback
from hil.engine.rig import Rig
from hil.engine.source import Source
from hil.engine.stations import power_budget
from hil.engine.supervision import supervisor
from hil.engine.waveform import Waveform
from hil.errors import BadInput, Fault
from hil.experiments.levels import receiver_offset_db
from hil.link.synchroniser import Found
from hil.radios import budget
from hil.units import db

# `report` and `spectrum`, if any; `error`, if it failed; and the output's `mean_over_rms` amplitude.
Outcome: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Stop:
    """A point ends at whichever comes first."""

    errors: int | None = 200
    symbols: int = 1_000_000

    def __post_init__(self) -> None:
        if not 1 <= self.symbols <= 1e12 or not (self.errors is None or self.errors >= 1):
            raise BadInput(
                f"--errors must be 1 or more, and --max-symbols from 1 to 1e12; "
                f"got {self.errors} and {self.symbols}"
            )


def _measure(source: Source, stop: Stop, record: Path | None) -> Outcome:
    sums = np.zeros(3)

    def observe(found: Found, *_: object) -> None:
        sizes = np.abs(centred(found.raw_payload)).ravel()  # the receiver's DC is no output
        sums[:] += np.array([sizes.size, sizes.sum(), sizes @ sizes])

    frames = math.ceil(stop.symbols / source.waveform.form.layout.messages)
    if isinstance(source, Playback):
        frames = min(frames, source.frame_limit or frames)
    engine = Engine(source, Limits(frames, real_time=False, errors=stop.errors), record, observe)
    report, spectrum = engine.run(), engine.spectrum()
    report["output_dbm"] = None
    heard_dbfs = report.get("monitor_power_dbfs", db(sums[2] / sums[0]) if sums.all() else None)
    if (
        isinstance(source, Rig)
        and heard_dbfs is not None
        and (offset := receiver_offset_db(source, [])) is not None
    ):
        report["output_dbm"] = heard_dbfs - source.feedback.gain_db + offset
    levels = spectrum and (10 * np.log10(spectrum.power.sum(axis=0, dtype=float) + 1e-30)).round(2).tolist()
    failed = engine.gave_up or not report["frames"]
    return {
        "error": ("the signal was lost" if report["frames"] else "no frames were found") if failed else None,
        "report": report,
        "spectrum": spectrum and {"sample_rate": spectrum.sample_rate, "dbfs_per_bin": levels},
        "mean_over_rms": float(sums[1] / np.sqrt(sums[0] * sums[2])) if sums.all() else None,
    }


def guarded(measure: Callable[[], Outcome]) -> Outcome:
    """Whatever goes wrong with one point must not cost the night; but a failed radio or disk ends it."""
    try:
        with threadpool_limits(1):  # also so that sums round alike on any number of cores
            return measure()
    except Fault:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, BadInput) else f"{type(error).__name__}: {error}"
        return {"error": cause, "report": None, "spectrum": None}


def measure_offline(
    tables: dict[str, Any], stop: Stop, replay: Path | None = None, record: Path | None = None
) -> Outcome:
    """On the twin or a recording. It takes plain values, since it may run on another machine."""

    def measure() -> Outcome:
        bench = Bench.from_tables(tables)
        if replay:
            (playback := Playback(replay)).change(bench)
            return _measure(playback, stop, None)
        with closing(Rig(bench)) as rig:
            return _measure(rig, stop, record)

    return guarded(measure)


class LiveBench:
    """Muted between points. `arm` is called each time that the radio has to be calibrated."""

    def __init__(self, benches: Sequence[Bench], arm: Callable[[Rig], None]) -> None:
        """Checks every bench, with the radio muted, before it returns."""
        self._arm, self._rig, tunings = arm, None, dict[str, list[Bench]]()
        self.least_ibo_db: dict[str, float | None] = {}  # that the radio can give, by the bench's repr
        channels: dict[str, tuple[int, int]] = {}
        for bench in benches:
            if (key := repr((bench.scheme, bench.radio.channels))) not in channels:
                layout = bench.build_scheme().layout
                channels[key] = layout.channels, layout.receivers
            budget.check(power_budget(bench, channels[key][0]))
            radio = bench.radio.model_copy(update={"tx_gain_db": None, "full_scale_dbm": None})
            tunings.setdefault(repr((radio, bench.receive, bench.monitor, channels[key])), []).append(bench)
        for alike in reversed(tunings.values()):
            self.close()
            self._rig = rig = Rig(alike[0], transmit=True)
            try:
                for bench in alike:
                    budget.check(rig.power_budget(bench))
                    self.least_ibo_db[repr(bench)] = rig.least_ibo_db(bench)
            except BaseException:
                self.close()
                raise
        asks = arm is not Rig.arm and (supervisor() or (sys.stdin and sys.stdin.isatty()))
        if len(tunings) > 1 and not asks and any(bench.amplifier.present for bench in benches):
            self.close()
            raise BadInput(
                "these points retune the radio, which calibrates at full power with the amplifier on; "
                "run them at a terminal, which asks for it off, or one tuning at a time"
            )

    def measure(self, bench: Bench, stop: Stop, record: Path | None = None) -> Outcome:
        def measure() -> Outcome:
            rig = self._rig
            assert rig
            try:
                rig.confirm_ours()  # opening it again would forget a `hil off`
                rig.load(bench, Waveform(bench))
                rig.settle_again()
                rig.arm() if rig.calibrated else self._arm(rig)
                return _measure(rig, stop, record)
            finally:
                rig.mute()

        return guarded(measure)

    def compare(self, benches: Sequence[Bench], stop: Stop, record: Path) -> list[Outcome]:
        """Receivers on the same samples: one capture to the cap on symbols, replayed for each."""
        live = self.measure(benches[0], replace(stop, errors=None), record)
        if live["error"]:
            return [live] * len(benches)
        outcomes = [measure_offline(bench.tables(), stop, record) for bench in benches]
        for report in (outcome["report"] for outcome in outcomes if outcome["report"]):
            report.update(source=report.pop("recorded_source"), output_dbm=live["report"]["output_dbm"])
        return outcomes

    def close(self) -> None:
        if self._rig:
            self._rig.close()
        self._rig = None
