"""Measuring and linearising on the twin."""

import json

import numpy as np
import pytest

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.fitting import polynomial_terms
from hil.amplifier.learning import Learner
from hil.amplifier.storage import read_predistorter
from hil.bench import load_bench
from hil.cli import execute
from hil.dsp.arrays import mean_power
from hil.engine.waveform import Waveform
from hil.errors import PoorCapture
from hil.experiments.characterise import probe_signal
from support import DATA, measure, needs_data

OFDM = {"scheme.name": "ofdm", "drive.ibo_db": 10}


def worst(report):
    return max(report["aclr_lower_dbc"], report["aclr_upper_dbc"])


def test_a_rapp_amplifier_measures_as_its_formula_says(hil, tmp_path):
    report = hil("pa", "measure", {"twin.pa": "rapp-hard"}, "-o", tmp_path / "m.json", "--json").report
    compression_dbm = 20 / 2.2 * np.log10(10**0.11 - 1)
    assert (report["gain_db"], report["input_p1db_dbm"], report["output_p1db_dbm"]) == pytest.approx(
        (0, compression_dbm, compression_dbm - 1), abs=0.05
    )
    # Its slope in decibels is 1 / (1 + r^2.2).
    assert report["input_saturation_dbm"] == pytest.approx(20 / 2.2 * np.log10(4), abs=0.1)
    assert hil("run", "pluto-pa", {"amplifier.model": tmp_path / "m.json"}).refused("through a radio")


def test_a_limit_ends_the_stepping(hil, tmp_path):
    outcome = hil(
        "pa",
        "measure",
        "--start",
        -11,
        "--limit",
        -6,
        "--model",
        "saleh",
        "-o",
        tmp_path / "m.json",
        "--json",
    )
    assert outcome.report["highest_input_dbm"] == pytest.approx(-6, abs=0.01)
    assert (outcome.report["input_saturation_dbm"], "did not saturate" in outcome.err) == (None, True)


def test_a_first_step_that_compresses_goes_no_higher(hil, tmp_path):
    assert hil("pa", "measure", "--start", 6, "-o", tmp_path / "m.json").refused("lower --start", status=1)


@pytest.fixture(scope="module")
def dpd(tmp_path_factory):
    path = tmp_path_factory.mktemp("dpd") / "dpd.json"
    settings = [f"--set={key}={value}" for key, value in OFDM.items()]
    assert execute(["pa", "linearize", *settings, "--iterations", "3", "-o", str(path)]) == 0
    return path


@pytest.mark.parametrize("name", ["ofdm", "qam", "aptbm", "autoencoder", "pskh", "cip"])
@pytest.mark.parametrize("mode", ["stream", "cyclic"])
def test_a_predistorter_works_under_any_scheme(name, mode, dpd):
    bench = {**OFDM, "scheme.name": name, "radio.mode": mode, "radio.cyclic_frames": 4}
    helped = measure(6, bench, {"drive.dpd": str(dpd)})
    backed_off = measure(6, bench, {"drive.ibo_db": 10 - helped["dpd"]["drive_change_db"]})
    assert worst(helped) < worst(backed_off) - 3
    assert (helped["frames"], helped["symbol_errors"]) == (6, 0)
    # The others are wider than what it was trained on, so they gain less.
    assert any("500 kHz wide" in warning for warning in helped["warnings"]) == (name != "ofdm")


def test_the_stream_has_no_seams_and_its_peaks_are_limited(dpd):
    waveform = Waveform(load_bench(None, {**OFDM, "drive.dpd": str(dpd), "drive.level_dbfs": -20}))
    feed, predistorter = waveform.feed(), read_predistorter(dpd)
    streamed = np.concatenate([feed(), feed()], axis=1)[:, predistorter.future :]
    np.testing.assert_allclose(streamed[:, 2000:], waveform.reference[:, 2000 : streamed.shape[1]], atol=1e-5)
    assert np.abs(predistorter(10 * streamed / 0.1)).max() == pytest.approx(predistorter.peak_limit)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"drive.ibo_db": 8}, "10.0 dB back-off, not 8.0"), ({"radio.sample_rate": 1e6}, "2 MS/s, not 1 MS/s")],
)
def test_other_conditions_bring_a_warning(change, words, dpd, hil):
    assert words in hil("run", OFDM, change, {"drive.dpd": dpd}, "--frames", 1).err


def test_a_recording_carries_its_predistorter(dpd, hil, tmp_path):
    (copy := tmp_path / "copy.json").write_bytes(dpd.read_bytes())
    captured = hil("capture", OFDM, {"drive.dpd": copy}, "-o", tmp_path / "a", "--frames", 3, "--json").report
    copy.unlink()
    replayed = hil("replay", tmp_path / "a", "--check", "--json")
    assert (replayed.status, replayed.report["papr_db"]) == (0, pytest.approx(captured["papr_db"], abs=1e-3))


@pytest.mark.parametrize(
    "damage", [{"version": 2}, {"format": "hil-pa-model"}, {"peak_limit": 0}, {"terms": []}]
)
def test_a_damaged_predistorter_is_named(damage, dpd, hil, tmp_path):
    (path := tmp_path / "bad.json").write_text(json.dumps({**json.loads(dpd.read_text()), **damage}))
    assert hil("run", {"drive.dpd": path}, "--frames", 1).refused("bad.json", *damage, "hil pa linearize")


def test_no_improvement_is_said_plainly(hil, tmp_path):
    outcome = hil("pa", "linearize", OFDM, {"twin.pa": "linear"}, "--memory", 2, "-o", tmp_path / "d.json")
    assert (outcome.status, "no improvement" in outcome.err, list(tmp_path.iterdir())) == (1, True, [])


def test_a_noisy_capture_is_not_learned_from(hil, tmp_path):
    outcome = hil("pa", "linearize", OFDM, {"twin.snr_db": 20}, "-o", tmp_path / "d.json")
    assert outcome.refused("over its noise", status=1)


@pytest.mark.parametrize("method", ["indirect", "iterative"])
@pytest.mark.parametrize("fault", ["poor", "worse"])
def test_a_bad_iteration_keeps_the_last_good_coefficients(method, fault):
    x, amplifier = probe_signal(0.2, 4096), load_amplifier("saleh")

    def learn(passes, good):
        def observe(drive):
            if len(learner.history_db) > good and fault == "poor":
                raise PoorCapture("unplugged")
            return amplifier(0.2 * drive) / 0.19 + 0.3 * np.roll(x, 99) * (len(learner.history_db) > good)

        def distortion_db(y):
            return 10 * np.log10(mean_power(y / np.vdot(x, y) * len(x) - x))

        learner = Learner(
            x, amplifier(0.2 * x) / 0.19, observe, distortion_db, polynomial_terms(False, 5, 1), 0.9, 3
        )
        getattr(learner, method)(passes)
        return learner

    stopped, clean = learn(9, good=3), learn(3, good=3)
    assert np.array_equal(stopped.best.fit.model.coefficients, clean.best.fit.model.coefficients)
    assert (len(stopped.warnings), clean.warnings) == (1, [])


@needs_data
@pytest.mark.parametrize(
    ("folder", "pa", "rate", "ibo_db", "carriers", "block", "method", "published"),
    [
        ("DPA_200MHz", "cmos-digital", 800e6, 9.21, 10, 2560, "ila", (-57.24, -55.20)),
        ("DPA_200MHz", "cmos-digital", 800e6, 9.21, 10, 2560, "ilc", (-58.32, -56.34)),
        ("APA_200MHz", "gan-doherty", 983.04e6, 9.98, 5, 19662, "ila", (-52.13, -53.24)),
        ("APA_200MHz", "gan-doherty", 983.04e6, 9.98, 5, 19662, "ilc", (-51.89, -52.32)),
    ],
)
def test_the_datasets_own_signals(
    folder, pa, rate, ibo_db, carriers, block, method, published, hil, tmp_path
):
    """The figures to meet are from an independent program, with no radio in its loop."""
    bench = {"twin.pa": pa, "radio.sample_rate": rate, "drive.ibo_db": ibo_db}
    data, ideal = DATA / "pa" / folder, {"twin.impairments": "none", "twin.snr_db": 200}
    files = (
        "--signal",
        data / "train_input.csv",
        "--test-signal",
        data / "test_input.csv",
        "-o",
        tmp_path / "d",
    )
    options = f"--bandwidth 200e6 --carriers {carriers} --block {block} --method {method} --json"
    after = hil("pa", "linearize", bench, ideal, *files, *options.split()).report["after"]
    assert after["aclr_lower_dbc"] < published[0] + 2
    assert after["aclr_upper_dbc"] < published[1] + 2
