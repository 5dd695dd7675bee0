import json

import numpy as np
import pytest
import sigmf

from hil.engine.engine import Engine, Limits
from hil.engine.expectations import EXPECTED_KEYS
from hil.engine.playback import Playback
from support import OFFSETS, ROOT, SHORT_FRAMES, noise, qam_ser


@pytest.fixture
def recording(hil, tmp_path):
    hil("capture", "-o", tmp_path / "a", SHORT_FRAMES, {"scheme.receiver": "gain"}, "--frames", 12)
    return tmp_path / "a.sigmf-meta"


@pytest.mark.parametrize(
    "changes", [{}, {"radio.mode": "cyclic", "radio.cyclic_frames": 3}, {"twin.snr_db": 1}]
)
def test_replay_gives_the_capture_s_counts_however_it_is_cut(changes, hil, tmp_path):
    name = tmp_path / "run.1"
    bench = {**SHORT_FRAMES, **OFFSETS, "scheme.receiver": "centroid", **changes}
    captured = hil("capture", "-o", name, bench, "--frames", 20, "--json").report
    assert captured["symbol_errors"] > 0
    for block_samples in (509, 4096, 10**7):
        playback = Playback(name, block_samples=block_samples)
        replayed = Engine(playback, Limits(playback.frame_limit, real_time=False)).run()
        assert {key: replayed[key] for key in EXPECTED_KEYS} == {key: captured[key] for key in EXPECTED_KEYS}
        assert (replayed["source"], replayed["recorded_source"]) == ("replayed", "simulated")


def test_the_sigmf_library_accepts_a_capture_and_reads_the_same_samples(recording):
    theirs = sigmf.fromfile(recording)  # which also verifies the checksum
    theirs.validate()
    assert np.array_equal(theirs.read_samples(0, 1000), Playback(recording).read()[0].samples[0, :1000])


@pytest.mark.parametrize("esn0_db", [14, 17])
def test_added_noise_raises_the_error_rate_as_theory_says(esn0_db, hil, tmp_path, rng):
    bench = {"scheme.name": "qam", "scheme.receiver": "gain", "twin.pa": "linear", "twin.impairments": "none"}
    clean = hil("capture", "-o", tmp_path / "a", bench, "--frames", 30, "--json").report
    samples = np.fromfile(data := tmp_path / "a.sigmf-data", np.complex64)
    variance = 4 * 10 ** ((clean["power_dbfs"] - esn0_db) / 10)
    (samples + np.float32(np.sqrt(variance)) * noise(rng, len(samples))).tofile(data)
    low, high = hil("replay", data, "--json").report["ser_ci95"]
    assert clean["symbol_errors"] == 0
    # Learning 13 weights from 512 pilots costs 10 log10(1 + 13/512) = 0.11 dB; tracking adds a little.
    assert high > qam_ser(16, esn0_db)
    assert low < qam_ser(16, esn0_db - 0.15)


def test_another_receiver_can_be_tried_but_not_another_waveform(recording, hil):
    plain, better = (
        hil("replay", recording, {"scheme.receiver": r}, "--json").report for r in ("gain", "cancel")
    )
    assert plain["symbols"] == better["symbols"]
    assert plain["symbol_errors"] > 10 * better["symbol_errors"]
    assert hil("replay", recording, {"scheme.order": 256}).refused("scheme.order", "scheme.receiver")


def test_the_receiver_is_told_nothing_by_the_twin_s_settings(recording, hil):
    meta = json.loads(recording.read_text())
    meta["global"]["hil:bench"]["twin"] = {"pa": "gone.json", "cfo_hz": 1234, "seed": 99, "snr_db": 0}
    meta["global"]["hil:bench"]["drive"]["ibo_db"] = 30
    recording.write_text(json.dumps(meta))
    assert hil("replay", recording, "--check").status == 0


def test_check_notices_changed_results_and_changed_samples(recording, hil):
    meta = json.loads(recording.read_text())
    meta["global"]["hil:expected"]["symbol_errors"] += 1
    recording.write_text(json.dumps(meta))
    with recording.with_suffix(".sigmf-data").open("r+b") as data:
        data.write(b"\1\1")
    outcome = hil("replay", recording, "--check")
    assert outcome.status == 1
    assert "symbol_errors is" in outcome.err
    assert "checksum" in outcome.err


@pytest.mark.parametrize("size", [0, 400_000])
def test_a_stream_with_no_frames_has_no_error_rate(size, recording, hil, rng):
    rng.integers(-500, 500, size, np.int16).tofile(recording.with_suffix(".sigmf-data"))
    outcome = hil("replay", recording, "--json")
    assert (outcome.status, outcome.report["frames"], outcome.report["ser"]) == (1, 0, None)
    assert "no frames" in outcome.err


@pytest.mark.parametrize(
    ("damage", "word"),
    [({"hil:format": 99}, "upgrade"), ({"hil:format": None}, "hil analyze"), ({"hil:bench": 3}, "hil:bench")],
)
def test_a_damaged_recording_is_named(damage, word, recording, hil):
    meta = json.loads(recording.read_text())
    recording.write_text(json.dumps({**meta, "global": {**meta["global"], **damage}}))
    assert hil("replay", recording).refused("a.sigmf-meta", word)


def test_a_recording_is_not_overwritten(recording, hil):
    before = recording.read_bytes()
    assert hil("capture", "-o", recording, "--frames", 1).refused("--force")
    assert recording.read_bytes() == before


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "captures").glob("*.sigmf-meta")))
def test_reference_recordings_replay_as_recorded(name, hil):
    outcome = hil("replay", ROOT / "captures" / name, "--check", "--json")
    assert (outcome.status, outcome.report["recorded_source"]) == (0, "simulated"), outcome.err
    expected = json.loads((ROOT / "captures" / name).read_text())["global"]["hil:expected"]
    assert all(outcome.report[key] == expected[key] for key in ("symbol_errors", "bit_errors"))


@pytest.mark.parametrize(("more", "status"), [(1, 0), (100, 1)])
def test_another_processor_may_tip_a_few_decisions(more, status, recording, hil):
    meta = json.loads(recording.read_text())
    meta["global"]["hil:arithmetic"] = "other"
    meta["global"]["hil:expected"]["symbol_errors"] += more
    recording.write_text(json.dumps(meta))
    assert hil("replay", recording, "--check").status == status
