"""Sweeps and the back-off search through the emulated Pluto."""

import pytest

from hil import api
from hil.engine.rig import Rig
from hil.experiments.batch import sweep
from hil.experiments.batch.grid import bench_points
from hil.experiments.batch.measuring import Stop
from hil.experiments.batch.workers import Workers
from hil.radios.pluto.control import switch_off
from support import when


@pytest.fixture
def bench(emulator, monkeypatch):
    monkeypatch.setattr(sweep, "write_report", lambda *_: None)
    return "pluto-pa", {"radio.uri": emulator.uri, "scheme.name": "qam", "scheme.order": 64}


def test_receivers_share_a_capture_and_the_radio_calibrates_once(bench, emulator, hil, tmp_path):
    grid = ("--vary", "drive.ibo_db=20,3", "--vary", "scheme.receiver=gain,cancel", "--max-symbols", 60_000)
    results = hil("sweep", *bench, *grid, "--transmit", "-o", tmp_path, "--json").report["results"]
    gentle, _, plain, cancelled = (one["report"] for one in results)
    assert (plain["source"], plain["power_dbfs"]) == ("emulated", cancelled["power_dbfs"])
    assert plain["symbol_errors"] > 10 * cancelled["symbol_errors"]
    # 20 dB under -10 dBm, through 30 dB of gain; the model adds up to half a decibel.
    assert gentle["output_dbm"] == pytest.approx(0, abs=0.6)
    assert not any("clipped" in warning for warning in plain["warnings"])
    assert (emulator.board.output().silent, sum(moment.burst for moment in emulator.board.history)) == (
        True,
        1,
    )
    assert sorted(one.name for one in tmp_path.iterdir()) == ["plots", "points", "results.csv", "sweep.json"]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("amplifier.attenuation_db=60,20", "not transmitting"),
        ("drive.ibo_db=10,-15", "drive.ibo_db must be from"),
        ("radio.frequency=915e6,9e9", "radio.frequency must be from"),
        ("radio.frequency=915e6,920e6", "with the amplifier on"),
    ],
)
def test_the_last_point_is_checked_before_the_first_is_armed(vary, cause, bench, emulator, hil, tmp_path):
    assert hil("sweep", *bench, "--vary", vary, "-o", tmp_path / "s").refused("--transmit")
    assert hil("sweep", *bench, "--vary", vary, "-o", tmp_path / "s", "--transmit").refused(cause)
    assert not any(moment.buffer or moment.burst for moment in emulator.board.history)


def test_a_lost_radio_ends_the_sweep_and_it_resumes(bench, emulator, hil, tmp_path):
    words = (
        "sweep",
        *bench,
        "--vary",
        "drive.ibo_db=12,11,10",
        "--max-symbols",
        1e5,
        "--transmit",
        "-o",
        tmp_path,
    )
    when(lambda: any(tmp_path.glob("points/*.json")) and emulator.board.output().buffer, emulator.disconnect)
    assert (hil(*words).status, emulator.board.output().silent) == (3, True)
    resumed = hil(*words, "--json")
    assert (resumed.status, resumed.report["measured_now"]) == (0, 2)


def test_switching_off_between_points_holds_through_a_retune(bench, emulator, tmp_path):
    loop = api.load_bench("pluto-loopback", {"radio.uri": emulator.uri})
    points = bench_points(loop.changed, {"radio.frequency": [915e6, 920e6]})
    with pytest.raises(api.Fault, match="muted by another program"):
        sweep.sweep(
            points, tmp_path, Stop(1, 1), Workers(), arm=Rig.arm, on_point=lambda *_: switch_off(emulator.uri)
        )
    assert sum(moment.burst for moment in emulator.board.history) == 1


def test_the_search_starts_from_the_bench_s_own_drive(bench, emulator, hil):
    options = ("--max-ser", 1e-2, "--max-aclr", -34, "--transmit", "--json")
    (found,) = hil("backoff", *bench, *options).report["results"]
    assert (found["tried_ibo_db"][0], found["limited_by"], emulator.board.output().silent) == (
        10,
        "ACLR",
        True,
    )
    assert -34.6 < max(found["report"][f"aclr_{side}_dbc"] for side in ("lower", "upper")) <= -34
