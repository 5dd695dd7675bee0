import numpy as np
import pytest
from scipy.stats import binomtest

from hil.dsp.mixing import tone
from hil.measure.envelope import Envelope
from hil.measure.error_rate import ErrorCounter, interval95
from hil.measure.report import rate_in_words
from hil.measure.spectrum import BandPlan, Periodogram, Spectrum, leakage


def spectrum_of(*tones):
    periodogram = Periodogram(1000, 1000.0)
    periodogram.add(sum(size * tone(2 * np.pi * hz / 1000, 4000) for hz, size in tones)[None])
    return periodogram.spectrum()


def test_leakage_is_against_the_strongest_carrier():
    spectrum = spectrum_of((-50, 1), (50, 0.5), (-150, 0.1), (150, 0.01), (300, 1))
    assert spectrum.power.sum() == pytest.approx(2.2601, rel=1e-5)
    found = leakage(spectrum, BandPlan(200, carriers=2))
    assert (found.lower_dbc, found.upper_dbc, found.warnings) == (pytest.approx(-20), pytest.approx(-40), ())


def test_a_neighbour_outside_the_band_has_no_figure():
    found = leakage(spectrum_of((100, 1), (-200, 0.1)), BandPlan(300, centre_hz=100))
    assert (found.lower_dbc, found.upper_dbc) == (pytest.approx(-20), None)
    assert "outside the sampled band" in found.warnings[0]


def test_leakage_near_the_noise_floor_is_flagged():
    floor = Spectrum(np.full((1, 1000), 3e-5 / 200), 1000.0)
    (warning,) = leakage(spectrum_of((0, 1), (-200, 0.1), (200, 0.01)), BandPlan(200), floor).warnings
    assert warning.startswith("upper ACLR is within 6 dB")


def test_envelope_tells_each_channel_from_their_sum():
    envelope = Envelope()
    assert envelope.papr_db is None
    envelope.add(np.array([[1, 0], [0, 1j]]))
    assert (envelope.papr_db, envelope.paspr_db, envelope.power_dbfs) == pytest.approx(
        (3.0103, 0, -3.0103), abs=1e-4
    )


@pytest.mark.parametrize(("errors", "trials"), [(0, 1000), (3, 1000), (500, 1000), (20, 20)])
def test_interval_is_the_exact_binomial_one(errors, trials):
    assert interval95(errors, trials) == pytest.approx(
        tuple(binomtest(errors, trials).proportion_ci()), abs=1e-9
    )


@pytest.mark.parametrize("bunched", [False, True])
def test_intervals_cover_the_true_rates(bunched, rng):
    trials, covered = 300, np.zeros(2)
    for _ in range(trials):
        counter = ErrorCounter(16)
        for rate in rng.uniform(0, 0.1, 40) if bunched else np.full(40, 0.05):
            counter.add(np.zeros(500, int), 7 * (rng.random(500) < rate))  # three bits of four at a time
        figures = counter.figures()
        covered += [
            low <= rate <= high
            for rate, (low, high) in ((0.05, figures["ser_ci95"]), (0.0375, figures["ber_ci95"]))
        ]
    assert covered / trials == pytest.approx([0.95, 0.95], abs=3.5 * np.sqrt(0.95 * 0.05 / trials))


def test_no_errors_is_a_bound_and_no_frames_is_no_rate():
    counter = ErrorCounter(4)
    assert counter.figures()["ser"] is None
    counter.add(np.zeros(1000, int), np.zeros(1000, int))
    assert rate_in_words(0.0, counter.figures()["ser_ci95"]).startswith("< 3.7e-03")
