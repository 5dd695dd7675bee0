import numpy as np
import pytest
from scipy.signal import convolve

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.shared import Shared
from hil.dsp import filters
from hil.dsp.pulses import root_raised_cosine
from hil.radios.twin.channel import Channel
from hil.radios.twin.settings import TwinSettings
from hil.schemes.antennas import Sounding
from support import measure, noise


@pytest.mark.parametrize(("antennas", "skew"), [(2, 0), (2, -2.6), (16, 0), (16, 1.5)])
def test_matrix_skew_and_noise_are_estimated(antennas, skew, rng):
    sent = filters.shape(noise(rng, antennas, 1024), root_raised_cosine(0.25, 32, 4), 4, 128)
    channel = Channel(TwinSettings(channel="rayleigh", skew_samples=skew), antennas, antennas, 4)
    heard = channel.push(sent)[:, 32 * bool(skew) :]
    estimate = Sounding(sent, slice(192, 4160), 4, 1.25 / 4).estimate(heard + 0.03 * noise(rng, *heard.shape))
    assert (len(estimate.delays) > 1) == bool(skew)
    assert estimate.noise_power == pytest.approx(9e-4, rel=0.06)
    assert estimate.skew_samples == pytest.approx(np.linspace(0, skew, antennas), abs=0.02)
    np.testing.assert_allclose(estimate.matrix, channel.matrix, atol=0.01)


def test_mixing_equals_convolution(rng):
    samples, taps = noise(rng, 3, 1000), noise(rng, 3, 3, 24)
    expected = [
        sum(convolve(row, tap) for row, tap in zip(samples, out, strict=True))[12:1012] for out in taps
    ]
    np.testing.assert_allclose(filters.mix(samples, taps), expected, atol=1e-4)


@pytest.mark.parametrize("channel", ["coupled", "multipath", "rayleigh"])
def test_skew_and_echoes_are_removed_through_the_whole_link(channel):
    bench = {"scheme.name": "pskh", "twin.pa": "linear", "twin.channel": channel, "twin.skew_samples": 1.7}
    report = measure(4, bench, {"twin.cfo_hz": 60e3, "twin.clock_ppm": 50, "twin.impairments": "none"})
    assert report["details"]["skew_samples"] == pytest.approx([0, 1.7], abs=0.02)
    assert report["evm_percent"] < 1.5


def test_a_shared_amplifier_bends_only_the_summed_power(rng):
    vectors = noise(rng, 3, 500)
    vectors /= np.sqrt(np.mean(np.abs(vectors) ** 2, axis=0))
    gains = Shared(load_amplifier("rapp-soft"))(vectors) / vectors
    np.testing.assert_allclose(gains, 10 ** (-3.72 / 20) * np.exp(1j * np.radians(7.77)), atol=1e-3)
