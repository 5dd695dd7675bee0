import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import upfirdn

from hil.dsp import filters, prng
from hil.dsp.converters import count_at_rails, quantise
from hil.dsp.mixing import tone
from hil.dsp.pulses import root_raised_cosine
from hil.dsp.resample import Resampler
from support import noise


def test_generator_is_splitmix64():
    # The reference implementation's first outputs for this seed.
    assert [prng.splitmix64(np.uint64(1234567), number) for number in (1, 2, 3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_draw_follows_its_specification():
    def output(state, n):
        z = (state + n * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    state = output(output(7 * 256 + 2, 1) ^ 99, 1)
    expected = [(output(state, n) >> 32) * 4096 >> 32 for n in range(1, 9)]
    assert prng.draw(prng.Stream.PAYLOAD, 7, 99, 8, 4096).tolist() == expected


@pytest.mark.parametrize("rolloff", [0.1, 0.25, 1.0])
def test_pulse_has_the_root_raised_cosine_spectrum(rolloff):
    response = np.abs(np.fft.rfft(root_raised_cosine(rolloff, 128, 4), 4096)) ** 2 / 16
    excess = np.clip((np.fft.rfftfreq(4096) * 4 - (1 - rolloff) / 2) / rolloff, 0, 1)
    assert response == pytest.approx(np.cos(np.pi / 2 * excess) ** 2, abs=3e-3)


@given(count=st.integers(1, 2500), step=st.integers(1, 8), half=st.integers(0, 40))
def test_filters_equal_scipy(count, step, half):
    rng = np.random.default_rng(count)
    symbols, taps = noise(rng, 2, count), rng.standard_normal(2 * half + 1).astype(np.float32)
    shaped = filters.shape(symbols, taps, step, 50)
    expected = upfirdn(taps, symbols, step)
    np.testing.assert_allclose(shaped[:, 50 - half :][:, : expected.shape[1]], expected, atol=1e-4)
    direct = np.array([np.correlate(row, taps, "valid") for row in shaped])[:, 50 - half :: step][:, :count]
    np.testing.assert_allclose(filters.sample(shaped, taps, step, 50, count), direct, atol=1e-3)


@pytest.mark.parametrize("step", [1.0, 1 + 50e-6, 1 - 200e-6, 1.2, 0.8, 3.0])
def test_resampler_follows_a_tone_however_it_is_cut(step, rng):
    turn = 2 * np.pi * 0.15 / max(step, 1)
    signal = tone(turn, 30000)[None]
    whole = Resampler(1, step, 12.3).push(signal)
    expected = np.exp(1j * turn * (np.arange(whole.shape[1]) * step - 12.3))
    assert np.abs(whole[0] - expected)[100:].max() < 2e-3
    resampler = Resampler(1, step, 12.3)
    pieces = np.split(signal, np.sort(rng.integers(0, 30000, 20)), axis=1)
    assert np.array_equal(np.concatenate([resampler.push(piece) for piece in pieces], axis=1), whole)


def test_converter_rounds_and_clips():
    out = quantise(np.array([0.3 + 2j, -2 + 0.0001j]), 12)
    assert out.tolist() == [614 / 2048 + 2047j / 2048, -1]
    assert count_at_rails(out, 12) == 2
