"""OFDM through the whole link."""

import pytest

from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from support import OFFSETS, measure, qam_ser

OFDM = {"scheme.name": "ofdm", "twin.pa": "linear"}
CLIPPED = {**OFDM, **OFFSETS, "scheme.clip_ratio": 1.6, "twin.snr_db": 33}


@pytest.mark.parametrize("changes", [{}, {"scheme.clip_ratio": 1.4}, {"scheme.name": "autoencoder"}])
def test_its_own_leakage_is_low(changes):
    report = measure(8, OFDM, changes, {"twin.snr_db": 80})
    assert max(report["aclr_lower_dbc"], report["aclr_upper_dbc"]) < -50
    assert report["symbol_errors"] == 0


def test_it_is_within_half_a_decibel_of_theory():
    report = measure(60, OFDM, OFFSETS, {"twin.snr_db": 22, "twin.impairments": "none"})
    low, high = report["ser_ci95"]
    assert high > qam_ser(64, 22)
    assert low < qam_ser(64, 21.5)


def test_recovery_removes_most_errors():
    plain = measure(40, CLIPPED, {"scheme.receiver": "none"})["ser"]
    assert plain > 1e-2
    for receiver, factor in (
        ("wpal", 2),
        ("c-wpal", 2),
        ("pafbmp", 5),
        ("c-pafbmp", 10),
        ("cancel", 100),
        ("ep", 100),
    ):
        assert measure(40, CLIPPED, {"scheme.receiver": receiver})["ser_ci95"][1] < plain / factor, receiver


def test_cancelling_learns_the_amplifier():
    hot = {**OFDM, **OFFSETS, "twin.pa": "gan-doherty", "drive.ibo_db": 7.3}
    plain, cancelled = (measure(40, hot, {"scheme.receiver": name}) for name in ("none", "cancel"))
    assert 2e-2 < plain["ser"] < 4.5e-2
    assert cancelled["ser_ci95"][1] < plain["ser"] / 10


def test_oversampled_clipping_lowers_the_true_peaks_further():
    reports = [measure(6, CLIPPED, {"scheme.clip_oversampling": over}) for over in (1, 4)]
    assert reports[1]["papr_db"] < reports[0]["papr_db"] - 0.5
    assert [report["symbol_errors"] for report in reports] == [0, 0]


@pytest.mark.parametrize(
    "changes",
    [
        {"twin.channel": "multipath"},
        {"scheme.fft_size": 32},
        {"scheme.fft_size": 2048},
        {"scheme.guard_carriers": 0},
        {"scheme.oversampling": 2},
        {"scheme.prefix": 0, "scheme.taper": 0},
    ],
)
def test_other_plans_decode(changes):
    report = measure(6, OFDM, OFFSETS, changes, {"scheme.order": 16, "twin.snr_db": 40})
    assert (report["frames"], report["symbol_errors"]) == (6, 0)


def test_failures_of_the_solver_are_reported():
    report = measure(
        3, CLIPPED, {"scheme.receiver": "wpal", "scheme.epsilon": 0.01, "scheme.reliable_carriers": 200}
    )
    assert report["details"]["solver_failures"] == report["symbols"] // 208
    assert any("did not converge" in warning for warning in report["warnings"])
    assert report["ser"] < 0.1


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("guard_carriers", 250),
        ("prefix", 250),
        ("fft_size", 100),
        ("reliable_carriers", 209),
        ("clip_ratio", 0.1),
    ],
)
def test_an_impossible_plan_is_refused(key, value, hil):
    assert hil("run", OFDM, {f"scheme.{key}": value}, "--frames", 1).refused(f"scheme.{key}")


@pytest.mark.parametrize(
    "changes", [{"scheme.name": "ofdm", "scheme.clip_ratio": 1.8}, {"scheme.name": "autoencoder"}]
)
def test_through_the_emulated_pluto(changes, hil, tmp_path):
    with Emulator(TwinSettings(), patient=True) as emulator:
        bench = ("pluto-loopback", {"radio.uri": emulator.uri, **changes})
        report = hil("capture", *bench, "-o", tmp_path / "a", "--transmit", "--frames", 10, "--json").report
    assert (report["source"], report["frames"], report["symbol_errors"]) == ("emulated", 10, 0)
    assert hil("replay", tmp_path / "a", "--check").status == 0
