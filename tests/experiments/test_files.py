"""Analysing and fitting from files."""

import json

import numpy as np
import pytest

from hil.amplifier.catalogue import load_amplifier
from hil.dsp.align import align
from hil.experiments.characterise import probe_signal
from hil.recording.readers import open_samples
from support import DATA, needs_data, noise


def late(samples, delay, turn_rad=0.0):
    """Exactly, and as a recorder would have it: of the same length."""
    padded = np.pad(samples, (0, 500))
    moved = np.fft.ifft(np.fft.fft(padded) * np.exp(-2j * np.pi * np.fft.fftfreq(len(padded)) * delay))
    return (moved[: len(samples)] * np.exp(1j * (1 + turn_rad * np.arange(len(samples))))).astype(
        np.complex64
    )


@pytest.fixture
def saved(tmp_path):
    def save(**arrays):
        for name, samples in arrays.items():
            np.save(tmp_path / f"{name}.npy", samples)
        return [tmp_path / f"{name}.npy" for name in arrays]

    return save


@pytest.mark.parametrize(("delay", "turn_rad"), [(0.05, 0), (123.4, 0.3), (-77.7, -2.5), (0, 1e-5)])
def test_alignment_is_as_good_as_the_noise_allows(delay, turn_rad, rng):
    x = probe_signal(0.3, 30000)
    found = align(x, 1e-3 * (late(x, delay, turn_rad) + 0.2 + 0.01 * noise(rng, 30000)))
    assert (found.delay, 1e5 * found.turn_rad) == pytest.approx((delay, 1e5 * turn_rad), abs=0.005)
    assert found.error == pytest.approx(1e-4, rel=0.1)


def test_alignment_follows_a_clock_error(rng):
    turns, sizes = rng.uniform(-1, 1, 200), noise(rng, 200)
    x, y = (np.exp(1j * np.outer(np.arange(40000) * step, turns)) @ sizes for step in (1, 1 + 80e-6))
    found = align(x, y[300:])
    assert (found.clock_ppm, found.error) == (pytest.approx(80, abs=0.1), pytest.approx(0, abs=2e-5))


def test_gaussian_noise_has_its_textbook_figures(hil, saved, rng):
    band = np.abs(np.fft.fftfreq(10**6)) < 0.1
    (path,) = saved(x=np.fft.ifft(noise(rng, 10**6) * band))
    report = hil("analyze", path, "--rate", 1e6, "--bandwidth", 200e3, "--json").report
    assert (report["occupied_bandwidth_hz"], report["warnings"]) == (pytest.approx(198e3, abs=500), [])
    # 200 independent samples pass the rarest, which fixes its level to 0.05 dB.
    for share in ("1e-1", "1e-2", "1e-3"):
        assert report["ccdf_db"][share] == pytest.approx(10 * np.log10(-np.log(float(share))), abs=0.15)
    for wrong in (150e3, 320e3):
        assert "does not fit --bandwidth" in hil("analyze", path, "--rate", 1e6, "--bandwidth", wrong).err


def test_a_reference_gives_the_amplifier_s_curves(hil, saved, tmp_path):
    amplifier, x = load_amplifier("saleh"), 0.3 * probe_signal(0.1, 30000)
    drive, output = saved(x=x, y=2 * late(amplifier(x), 40.5, 0.02))
    report = hil(
        "analyze", output, "--reference", drive, "--rate", 1e6, "--plot", tmp_path / "plots", "--json"
    ).report
    assert (report["delay_samples"], report["cfo_hz"] / 100) == pytest.approx((40.5, 31.83), abs=0.02)
    sizes = 10 ** (np.array(report["curve"]["input_db"]) / 20)
    gains, phases = 2 * amplifier(sizes + 0j) / sizes, np.array(report["curve"]["phase_deg"])
    assert report["curve"]["gain_db"] == pytest.approx(20 * np.log10(np.abs(gains)), abs=0.05)
    assert phases - phases[-1] == pytest.approx(np.degrees(np.angle(gains / gains[-1])), abs=0.3)
    assert sorted(one.stem for one in (tmp_path / "plots").iterdir()) == [
        "am-am",
        "am-pm",
        "ccdf",
        "spectrum",
    ]
    assert hil("analyze", output, "--plot", tmp_path / "plots").refused("--force")
    assert "swapped" in hil("analyze", drive, "--reference", output).err


@pytest.mark.parametrize(("name", "kind"), [("rapp-hard", "rapp"), ("saleh", "saleh")])
def test_a_textbook_fit_finds_the_amplifier(name, kind, hil, saved, tmp_path, rng):
    amplifier, x = load_amplifier(name), 0.5 * probe_signal(0.1, 20000)
    files = saved(x=300 * x, y=1j * amplifier(x) + 1e-3 * noise(rng, 20000))
    report = hil("pa", "fit", *files, "-o", (path := tmp_path / "m.json"), "--model", kind, "--json").report
    assert report["nmse_db"] == pytest.approx(
        -60 - 10 * np.log10(np.mean(np.abs(amplifier(x)) ** 2)), abs=0.5
    )
    assert json.loads(path.read_text())["input_limit"] == pytest.approx(300, rel=0.01)
    assert load_amplifier(str(path))(x) == pytest.approx(amplifier(x), abs=3e-3)


def test_files_that_make_no_pair_are_refused(hil, saved, tmp_path, rng):
    x = noise(rng, 5000)
    drive, other, mirror, both = saved(x=x, other=noise(rng, 5000), mirror=x.conj(), both=np.array([x, x]))
    fit = ("pa", "fit", "-o", tmp_path / "m.json", drive)
    assert hil(*fit, other).refused("correlate by only", "other.npy")
    assert hil(*fit, mirror).refused("swap I and Q")
    assert hil(*fit, both).refused("2 channels", ":0")
    assert hil(*fit, drive, "--memory", 128, "--order", 13).refused("1760 terms", "1000")
    assert hil(*fit, drive, "--memory", 120).refused("too few")
    assert hil("pa", "fit", f"{both}:0", f"{both}:1", "-o", both, "--force").refused("another name")
    (level,) = saved(level=x / np.abs(x))
    assert hil(*fit[:-1], level, level).refused("constant envelope")
    assert not (tmp_path / "m.json").exists()


def test_a_burst_is_scored_on_its_signal(hil, saved, tmp_path, rng):
    x = np.pad(noise(rng, 6000), (0, 6000))
    files = saved(x=x, y=x + 0.01 * noise(rng, 12000))
    report = hil("pa", "fit", *files, "-o", tmp_path / "m.json", "--json").report
    assert report["nmse_db"] == pytest.approx(-40, abs=1)


@needs_data
@pytest.mark.parametrize("folder", ["DPA_200MHz", "APA_200MHz"])
def test_a_late_and_offset_output_fits_as_well(folder, hil, saved, tmp_path):
    x, y = (
        open_samples(DATA / "pa" / folder / f"train_{side}put.csv").read(0, 10**6)[0]
        for side in ("in", "out")
    )
    drive, *outputs = saved(x=x, aligned=y, late=late(y, 123.4, 0.013))
    scores = [
        hil("pa", "fit", drive, one, "-o", one.with_suffix(".json"), "--json").report["nmse_db"]
        for one in outputs
    ]
    assert scores[1] == pytest.approx(scores[0], abs=0.5)
