import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.bench import load_bench
from hil.engine.waveform import Waveform
from hil.link.header import Header
from hil.link.synchroniser import Synchroniser
from support import OFFSETS, SHORT_FRAMES, measure, noise

WAVEFORM = Waveform(load_bench(None, {"scheme.name": "qam", **SHORT_FRAMES}))
LENGTH = WAVEFORM.form.length


def stream(frames, waveform=WAVEFORM):
    feed = waveform.feed()
    return np.concatenate([feed() for _ in range(frames)], axis=1)


def found_in(*pieces):
    synchroniser = Synchroniser(WAVEFORM.form, len(pieces[0]))
    return [found for piece in pieces for found in synchroniser.push(piece)]


def numbers(found):
    return [one.frame.number for one in found]


@given(number=st.integers(0, 2**28 - 1), tag=st.integers(0, 65535), start=st.integers(0, 112))
def test_header_survives_a_burst_of_sixteen_wrong_symbols(number, tag, start):
    symbols = Header(number, tag, number % 16).symbols()
    symbols[start : start + 16] *= -1
    assert Header.decode(symbols) == Header(number, tag)
    assert Header.decode(symbols).revision == number % 16


def test_noise_is_no_header(rng):
    assert sum(Header.decode(noise(rng, 128)) is not None for _ in range(2000)) <= 1  # 2000 / 65536 expected


@given(cuts=st.lists(st.integers(0, 5 * LENGTH), max_size=30))
def test_frames_do_not_depend_on_where_buffers_are_cut(cuts):
    samples = stream(6)[:, LENGTH // 3 :]
    samples += 0.02 * noise(np.random.default_rng(1), *samples.shape)
    whole, pieces = found_in(samples), found_in(*np.split(samples, sorted(cuts), axis=1))
    assert numbers(pieces) == [1, 2, 3, 4]
    assert all(np.array_equal(a.frame.payload, b.frame.payload) for a, b in zip(whole, pieces, strict=True))


@pytest.mark.parametrize(("missing", "kept"), [(20, 3), (1000, 3), (LENGTH, 4), (3 * LENGTH + 17, 6)])
def test_an_unreported_gap_costs_frames_and_never_symbols(missing, kept):
    start = 2 * LENGTH + LENGTH // 2
    found = found_in(np.delete(stream(9), slice(start, start + missing), axis=1))
    assert numbers(found) == [0, 1, *range(kept, 8)]
    assert sum(one.lost_before for one in found) == kept - 2
    for one in found:
        assert np.array_equal(
            WAVEFORM.scheme.demodulate(one.frame).messages, WAVEFORM.form.payload(one.frame.number)
        )


def test_a_frame_in_which_the_gain_was_stepped_is_lost():
    samples = stream(5)
    samples[:, : LENGTH + LENGTH // 2] *= 0.3
    assert [(one.frame.number, one.lost_before) for one in found_in(samples)] == [(0, 0), (2, 1), (3, 0)]


def test_a_sender_that_starts_again_loses_only_the_frame_it_cut():
    found = found_in(stream(4), stream(3))
    assert [(one.frame.number, one.lost_before) for one in found] == [(0, 0), (1, 0), (2, 0), (0, 1), (1, 0)]


def test_frames_of_other_settings_are_not_scored():
    other = Waveform(load_bench(None, {"scheme.name": "qam", "link.seed": 2, **SHORT_FRAMES}))
    synchroniser = Synchroniser(WAVEFORM.form, 1)
    assert not list(synchroniser.push(stream(4, other)))
    assert synchroniser.foreign_frames == 4


def test_any_live_channel_is_enough_and_dc_does_no_harm(rng):
    samples = stream(4) * np.array([[0], [0.1j]], np.complex64) + 0.5 + 0.001 * noise(rng, 2, 4 * LENGTH)
    assert numbers(found_in(samples.astype(np.complex64))) == [0, 1, 2]


def test_silence_noise_and_a_tone_hold_no_frames(rng):
    carrier = np.exp(0.1j * np.arange(100_000))[None].astype(np.complex64)
    assert not found_in(np.zeros((1, 100_000), np.complex64), noise(rng, 1, 500_000), carrier)


def test_a_loop_joins_its_own_end():
    waveform = Waveform(load_bench(None, {"radio.mode": "cyclic", "radio.cyclic_frames": 3, **SHORT_FRAMES}))
    found = list(Synchroniser(waveform.form, 1).push(stream(2, waveform)))
    assert [(one.frame.number, one.lost_before) for one in found] == [(0, 0), (1, 0), (2, 0), (0, 0), (1, 0)]


@pytest.mark.parametrize("step", [2, 3, 4, 8])
def test_offsets_are_measured_and_leave_no_trace(step):
    cfo_hz = 0.12 * 2e6 / step
    clean = {"twin.pa": "linear", "twin.impairments": "none", "twin.snr_db": 200, "scheme.receiver": "gain"}
    report = measure(
        5, clean, {"scheme.samples_per_symbol": step, "twin.cfo_hz": cfo_hz, "twin.clock_ppm": 50}
    )
    assert (report["cfo_hz"], report["clock_ppm"]) == pytest.approx((cfo_hz, 50), abs=0.5)
    assert report["evm_percent"] < 0.3


@pytest.mark.parametrize("pa", ["rapp-soft", "rapp-hard", "gan-doherty"])
def test_no_frame_is_lost_to_a_hard_limiter(pa):
    assert measure(30, OFFSETS, {"twin.pa": pa, "drive.ibo_db": -20, "scheme.order": 16})["frames"] == 30


def test_a_second_receiver_gives_what_it_would_alone(hil):
    bench = {"scheme.name": "ofdm", **SHORT_FRAMES}
    both, alone = (measure(4, bench, {key: "none"}) for key in ("scheme.compare", "scheme.receiver"))
    assert both["compared"]["symbol_errors"] == alone["symbol_errors"] > 10 * both["symbol_errors"]
    assert hil("run", {"scheme.compare": "none"}).refused("scheme.compare must be off, gain")


def test_the_longest_frame_has_room_for_its_clock_error():
    sparse = {"scheme.name": "ofdm", "scheme.fft_size": 2048, "scheme.guard_carriers": 2032}
    assert measure(1, sparse, {"link.pilot_symbols": 4096, "twin.pa": "linear"})["frames"] == 1
