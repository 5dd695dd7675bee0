import pytest
from scipy.optimize import brentq

from support import OFFSETS, SHORT_FRAMES, measure, qam_ser


@pytest.mark.parametrize(("target", "frames", "sign"), [(1e-2, 100, -1), (1e-3, 1000, 1)])
def test_whole_link_is_within_half_a_decibel_of_theory(target, frames, sign):
    snr_db = brentq(lambda snr: qam_ser(16, snr) - target, 0, 30)
    offsets = {key: sign * value for key, value in OFFSETS.items()}
    report = measure(frames, offsets, {"scheme.name": "qam", "twin.pa": "linear", "twin.snr_db": snr_db})
    assert (report["frames"], report["frames_lost"]) == (frames, 0)
    assert target < report["ser_ci95"][1] < qam_ser(16, snr_db - 0.5)
    assert report["evm_percent"] == pytest.approx(100 * 10 ** (-snr_db / 20), rel=0.03)


@pytest.mark.parametrize("order", [4, 8, 32, 64, 128, 256])
def test_every_order_decodes_through_echoes(order):
    bench = {"scheme.name": "qam", "scheme.order": order, "twin.channel": "multipath", "drive.ibo_db": 12}
    report = measure(4, bench, SHORT_FRAMES, OFFSETS)
    assert (report["frames"], report["symbol_errors"]) == (4, 0)


def test_each_receiver_improves_on_the_last_in_saturation():
    bench = {"scheme.name": "qam", "twin.pa": "rapp-soft", "drive.ibo_db": -8, "twin.snr_db": 30}
    gain, centroid, cancel = (
        measure(10, bench, {"scheme.receiver": r}) for r in ("gain", "centroid", "cancel")
    )
    assert gain["ser_ci95"][0] > centroid["ser_ci95"][1]
    assert centroid["ser_ci95"][0] > cancel["ser_ci95"][1]
