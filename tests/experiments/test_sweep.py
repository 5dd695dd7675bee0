import csv
import json
import subprocess
import sys
from xml.etree import ElementTree

import distributed
import pytest

from hil import api
from hil.experiments.batch import sweep
from hil.experiments.batch.grid import parse_vary
from hil.experiments.batch.plots import theory_ser
from support import SHORT_FRAMES, measure, qam_ser, wait_until

QAM = {"scheme.name": "qam", "twin.snr_db": 20, **SHORT_FRAMES}
GRID = ("--vary", "drive.ibo_db=0:4:2", "--vary", "scheme.receiver=gain,cancel", "--max-symbols", 20_000)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(sweep, "write_report", lambda *_: None)


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder, vary = tmp_path_factory.mktemp("sweep"), parse_vary(GRID[1:4:2])
    api.sweep(api.load_bench(None, QAM), vary, folder, max_symbols=20_000, workers=1)
    return folder


def test_ranges_hold_both_ends():
    vary = parse_vary(["a=0:0.3:0.1,7", "b=2:0:-1", "c=900 MHz:1 GHz:60 MHz", "d=ip:127.0.0.1"])
    assert vary == {
        "a": ["0", "0.1", "0.2", "0.3", "7"],
        "b": ["2", "1", "0"],
        "c": ["900000000", "960000000"],
        "d": ["ip:127.0.0.1"],
    }


def test_each_point_is_a_run_that_ends_at_its_errors_or_the_cap(unbroken):
    table = rows(unbroken)
    assert [int(row["symbols"]) == 20_480 for row in table] == [
        int(row["symbol_errors"]) < 200 for row in table
    ]
    assert int(table[0]["frames"]) < int(table[-1]["frames"])
    alone = measure(int(table[0]["frames"]), QAM, {"drive.ibo_db": 0, "scheme.receiver": "gain"})
    assert (float(table[0]["ser"]), float(table[0]["ser_ci95_high"])) == (alone["ser"], alone["ser_ci95"][1])
    point = json.loads((unbroken / "points" / "0000.json").read_text())
    assert (point["bench"], point["seed"]["twin"], "numpy" in point["versions"]) == (alone["bench"], 1, True)
    assert theory_ser(point["bench"]) == pytest.approx(qam_ser(16, 20))
    page = (unbroken / "report.html").read_text("utf-8")
    assert (page.count("data:image/svg"), "http" in page, len(list(unbroken.glob("plots/*.pdf")))) == (
        4,
        False,
        4,
    )


def test_a_killed_sweep_on_two_workers_resumes_to_the_same_results(unbroken, hil, tmp_path, no_plots):
    words = [
        "sweep",
        *(f"--set={key}={value}" for key, value in QAM.items()),
        *map(str, GRID),
        "-o",
        str(tmp_path),
    ]
    program = [sys.executable, "-c", "from hil.cli import main; main()", *words, "--workers", "2"]
    with subprocess.Popen(program, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: any(tmp_path.glob("points/*.json")), timeout_s=90)
        process.kill()
    assert 0 < hil(*words, "--workers", 1, "--json").report["measured_now"] < 6
    for name in ("results.csv", *(f"points/000{k}.json" for k in range(6))):
        assert (tmp_path / name).read_bytes() == (unbroken / name).read_bytes()


def test_a_cluster_gives_the_same_results(unbroken, hil, tmp_path, no_plots):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert hil("sweep", QAM, *GRID, "-o", tmp_path, "--scheduler", cluster.scheduler_address).status == 0
        assert sum(prefix.duration_average > 0 for prefix in cluster.scheduler.task_prefixes.values())
    assert rows(tmp_path) == rows(unbroken)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (["--set", "twin.seed=2"], "twin.seed"),
        (["--errors", 5], "--errors"),
        (["--vary", "twin.cfo_hz=0,1"], "--vary"),
        (["--record"], "--record"),
    ],
)
def test_other_settings_cannot_resume(extra, cause, unbroken, hil):
    assert hil("sweep", QAM, *GRID, *extra, "-o", unbroken).refused(cause, "another folder")


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("drive.ibo=1,2", "drive.ibo_db"),
        ("drive.ibo_db=0:70:10", "got '70'"),
        ("drive.ibo_db=4:0:1", "START:STOP:STEP"),
        ("drive.ibo_db=0:1:0", "START:STOP:STEP"),
        ("drive.ibo_db=1,1.0", "twice"),
        ("drive.ibo_db=0:1:1e-12", "10000"),
        ("drive.ibo_db=0:9:0.01 twin.seed=1:99:1", "10000"),
        ("twin.pa=linear,missing.json", "missing.json"),
        ("scheme.name=aptbm,qam scheme.receiver=two-stage", "two-stage"),
        ("radio.tx_gain_db=-30,-10", "no effect"),
        ("drive.ibo_db=", "KEY=A,B,C"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_made(vary, cause, hil, tmp_path):
    assert hil("sweep", *(f"--vary={one}" for one in vary.split()), "-o", tmp_path / "s").refused(cause)
    assert list(tmp_path.iterdir()) == []


def test_someone_else_s_folder_is_left_alone(hil, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    assert hil("sweep", *GRID, "-o", tmp_path).refused("other files")


def test_a_failed_point_is_recorded_and_limits_are_judged(hil, tmp_path):
    bench = {**QAM, "link.timeout_s": 0.1, "limits.max_evm_percent": 12, "twin.pa": "linear"}
    options = (
        "--vary",
        "twin.snr_db=-30,15,30",
        "--max-symbols",
        4000,
        "--workers",
        1,
        "--junit",
        tmp_path / "j.xml",
    )
    assert hil("sweep", bench, *options, "-o", tmp_path / "s").status == 1
    verdicts = [(row["status"], row["passed"]) for row in rows(tmp_path / "s")]
    assert verdicts == [("failed", "false"), ("done", "false"), ("done", "true")]
    assert [suite.get("failures") for suite in ElementTree.parse(tmp_path / "j.xml").getroot()] == [
        "2",
        "1",
        "0",
    ]


def test_recorded_points_replay_and_can_be_swept_again(hil, tmp_path):
    options = (
        "--vary",
        "scheme.receiver=gain,cancel",
        "--max-symbols",
        20_000,
        "--errors",
        100,
        "--workers",
        1,
    )
    first = hil(
        "sweep", QAM, {"drive.ibo_db": 0}, *options, "--record", "-o", tmp_path / "a", "--json"
    ).report
    assert hil("replay", tmp_path / "a" / "recordings", "--check").status == 0
    short, long = (tmp_path / "a" / "recordings" / f"000{k}.sigmf-data" for k in (0, 1))
    assert long.read_bytes().startswith(short.read_bytes())
    (folder := tmp_path / "named").mkdir()
    for end in (".sigmf-data", ".sigmf-meta"):
        long.with_suffix(end).rename(folder / f"=<b>$x_{end}")
    again = hil("sweep", folder, *options, "-o", tmp_path / "b", "--json").report
    assert [one["report"]["ser"] for one in again["results"]] == [
        one["report"]["ser"] for one in first["results"]
    ]
    assert rows(tmp_path / "b")[0]["recording"] == "'=<b>$x_"
    assert "<b>" not in (tmp_path / "b" / "report.html").read_text("utf-8")
    assert hil("sweep", folder, "--vary", "drive.ibo_db=1,2", "-o", tmp_path / "c").refused("was fixed")


@pytest.mark.parametrize(("aclr_dbc", "cause"), [(None, "SER"), (-27, "ACLR")])
def test_the_search_ends_at_the_edge_and_comes_from_the_safe_side(aclr_dbc, cause, hil):
    bench, limit = (
        {"scheme.name": "qam", "scheme.receiver": "gain"},
        ["--max-aclr", aclr_dbc] * bool(aclr_dbc),
    )
    (found,) = hil("backoff", bench, "--max-ser", 2e-3, *limit, "--from", 5, "--json").report["results"]

    def passes(ibo_db):
        report = measure(7, bench, {"drive.ibo_db": ibo_db})
        return report["ser_ci95"][1] <= 2e-3 and max(report["aclr_lower_dbc"], report["aclr_upper_dbc"]) <= (
            aclr_dbc or 0
        )

    assert (passes(found["ibo_db"]), passes(found["ibo_db"] - 0.25), found["limited_by"]) == (
        True,
        False,
        cause,
    )
    tried = found["tried_ibo_db"]
    assert (tried[0], min(tried) >= found["ibo_db"] - 1.25) == (5, True)
    assert found["bit_rate"] == pytest.approx(4 * 500e3 * 7680 / 8600, rel=0.02)


def test_efficiency_of_a_gaussian_signal_is_the_textbook_s(hil):
    """Far from saturation it is (pi / 4) rms^2 / mean = sqrt(pi) / 2 times the RMS amplitude."""
    options = ("--max-ser", 0.1, "--from", 31, "--to", 30, "--json")
    (found,) = hil("backoff", {"scheme.name": "ofdm", "twin.pa": "rapp-hard"}, *options).report["results"]
    assert found["output_backoff_db"] == pytest.approx(30, abs=0.1)
    assert found["efficiency_percent"] == pytest.approx(100 * 0.8862 * 10**-1.5, rel=0.02)
    for impossible in ({"twin.snr_db": 10}, {"limits.max_aclr_dbc": -70}):
        assert hil("backoff", impossible, "--max-ser", 1e-2).status == 1
