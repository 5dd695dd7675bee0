import os
import shutil
import subprocess
import sys

import pytest

from support import DATA, ROOT, needs_data

KEYS = """source bench samples frames frames_lost symbols symbol_errors ser ser_ci95 bits bit_errors ber
evm_percent aclr_lower_dbc aclr_upper_dbc power_dbfs papr_db paspr_db overflows underflows warnings"""


def test_a_run_reports_every_promised_key(hil):
    report = hil("run", "--frames", 3, "--json").report
    assert [key for key in KEYS.split() if report[key] is None] == []
    assert (report["source"], report["frames"], report["symbols"]) == ("simulated", 3, 3 * 3840)


def test_a_timed_run_is_never_ahead_of_real_time(hil):
    report = hil(
        "run", {"radio.sample_rate": 2e5, "radio.buffer_samples": 8192}, "--seconds", 0.6, "--json"
    ).report
    assert 0 < report["samples"] <= 0.6 * 2e5 + 2 * 8192


def test_a_run_with_no_frames_gives_up(hil):
    outcome = hil("run", {"twin.snr_db": -30, "link.timeout_s": 0.1}, "--frames", 5, "--json")
    assert (outcome.status, outcome.report["ser"], outcome.report["aclr_upper_dbc"]) == (1, None, None)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"drive.level_dbfs": -2}, "DAC clipped"),
        ({"twin.snr_db": 25}, "noise floor"),
        ({"twin.pa": "linear", "twin.snr_db": 90}, "drive signal's own"),
        ({"scheme.samples_per_symbol": 2}, "outside the sampled band"),
        ({"radio.mode": "cyclic", "radio.cyclic_frames": 1}, "too few for an error rate"),
    ],
)
def test_figures_say_when_they_cannot_be_trusted(changes, warning, hil):
    assert warning in hil("run", changes, "--frames", 3).err


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("run --set scheme.recevier=gain", "scheme.receiver"),
        ("run --set twin.pa=gan", "gan-doherty"),
        ("run nothing.toml", "nothing.toml"),
        ("run --frames 0", "--frames"),
        ("run --seconds nan", "--seconds"),
        ("run --frmes 3", "--frmes"),
        ("capture", "--output"),
        ("capture -o no/such/folder", "no/such"),
        ("capture -o .", "give the recording a name"),
        ("replay nothing", "nothing.sigmf-meta"),
        ("analyze nothing.csv", "nothing.csv"),
        ("analyze x.csv --rate fast", "--rate"),
    ],
)
def test_bad_input_gets_one_line(words, named, hil):
    assert hil(*words.split()).refused(named)


@needs_data
@pytest.mark.parametrize(
    ("folder", "options", "expected"),
    [
        ("DPA_200MHz", "--rate 800e6 --carriers 10 --block 2560", (-31.31, -29.91, 6.73)),
        ("APA_200MHz", "--rate 983.04e6 --carriers 5 --block 19662", (-27.71, -27.63, 8.30)),
        ("DPA_200MHz", "--rate 800e6 --block 2560", (-34.27, -32.43, 6.73)),
    ],
)
def test_analyze_agrees_with_the_datasets_own_figures(folder, options, expected, hil):
    file = DATA / "pa" / folder / "test_output.csv"
    report = hil("analyze", file, "--bandwidth", "200 MHz", *options.split(), "--json").report
    assert (report["aclr_lower_dbc"], report["aclr_upper_dbc"], report["papr_db"]) == pytest.approx(
        expected, abs=0.05
    )


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "captures")
    )
    install = [
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        source,
    ]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    modules = {path.relative_to(source) for path in (source / "hil").rglob("*.py")}
    assert modules == {path.relative_to(target) for path in (target / "hil").rglob("*.py")}
    for cached in ROOT.glob("hil/**/__pycache__/*.nb?"):  # to save compiling them all again
        shutil.copy(cached, target / cached.relative_to(ROOT))
    script = """
import hil, hil_gui.window, hil_presets
from hil.cli import execute
from hil.schemes import SCHEMES
print(hil, hil_gui, hil_presets)
for name in SCHEMES:
    execute(["run", "--frames", "2", "--set", f"scheme.name={name}"])
"""
    environment = {**os.environ, "PYTHONPATH": str(target)}
    out = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert (out.count(str(target)), out.count("2 decoded")) == (3, 6)
