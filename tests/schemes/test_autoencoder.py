import subprocess
import sys

import numpy as np
import pytest
from paper_ofdm import AmplifiedLink

from hil.amplifier.catalogue import load_amplifier
from hil.amplifier.model import amplify
from hil.dsp.arrays import mean_power
from hil.dsp.constellations import qam_points
from hil.dsp.slicer import qam_slicer
from hil.schemes.autoencoder.network import SHIPPED, Weights, decode, encode, flatten
from hil.schemes.autoencoder.scheme import CARRIERS, decision_table, nearest
from support import OFFSETS, measure

WEIGHTS = Weights.load(SHIPPED)
POINTS, QAM = encode(WEIGHTS.encoder), qam_points(16)
LINK = {"scheme.name": "autoencoder", "twin.pa": "rapp-hard", **OFFSETS}


def plain(heard, fades):
    return qam_slicer(16)(heard / fades)


def network(heard, fades):
    return decode(WEIGHTS.decoder, heard, fades)


def test_the_networks_have_the_paper_s_size():
    assert (len(flatten(WEIGHTS.encoder)), len(flatten(WEIGHTS.decoder))) == (28_802, 29_136)


def test_the_baselines_on_the_paper_s_channel():
    assert AmplifiedLink(QAM, "linear").ser(plain, 20, True) == pytest.approx(1.59e-2, rel=0.1)
    assert 3.4e-2 < AmplifiedLink(QAM).ser(plain, 20, True) < 4.2e-2


def test_the_network_gains_a_little_and_its_table_as_much():
    link, table = AmplifiedLink(POINTS), decision_table(WEIGHTS.decoder)
    assert link.ser(network, 20, True) <= 3.6e-2
    heard, fades = link.receive(14, False)
    full, tabled = (np.mean(one != link.messages) for one in (network(heard, fades), table(heard)))
    assert full <= 0.9 * AmplifiedLink(QAM).ser(plain, 14, False)
    assert tabled == pytest.approx(full, rel=0.05)


@pytest.mark.parametrize(
    ("ebn0_db", "fading", "limit"), [(20, True, 2.1e-2), (40, True, 4e-4), (14, False, 2e-4)]
)
def test_cancelling_removes_the_floor(ebn0_db, fading, limit):
    link = AmplifiedLink(POINTS)
    assert link.ser(link.cancelling(nearest(POINTS)), ebn0_db, fading) <= limit


def test_only_predistortion_moves_the_spectrum():
    def aclr(points, *chain):
        return AmplifiedLink(points, *chain, oversampling=4, symbols=5000).aclr_dbc()

    assert aclr(POINTS) == pytest.approx(aclr(QAM), abs=0.3)
    assert aclr(QAM, "dpd", 9) <= aclr(QAM, "pa", 9) - 10
    assert AmplifiedLink(POINTS, symbols=20_000).papr_db() == pytest.approx(10.3, abs=0.4)


def test_the_receivers_through_the_link():
    full, tabled, cancelled = (
        measure(30, LINK, {"scheme.receiver": name}) for name in ("network", "table", "cancel")
    )
    assert full["symbol_errors"] > 100
    assert tabled["ser"] == pytest.approx(full["ser"], rel=0.2)
    assert cancelled["ser_ci95"][1] < full["ser"] / 10


@pytest.mark.parametrize("name", ["gan-doherty", "rapp-hard"])
def test_training_sees_the_twin_s_amplifier(name, rng):
    from hil.experiments.train import differentiable

    amplifier, drive = load_amplifier(name), 0.3 * CARRIERS.to_time(QAM[rng.integers(16, size=(1, 64))], 4)
    expected = amplify(amplifier, np.tile(drive, 3))[:, 256:512]
    assert mean_power(np.asarray(differentiable(amplifier, 256)(drive)) - expected) < 1e-6 * mean_power(
        expected
    )


def test_training_lowers_the_loss_and_its_weights_carry_a_link(hil, tmp_path):
    path = tmp_path / "mine.npz"
    losses = hil("train", {"drive.ibo_db": 10}, "-o", path, "--steps", 600, "--json").report["loss"]
    assert np.mean(losses[-5:]) < losses[0] / 4
    bench = {
        "scheme.name": "autoencoder",
        "scheme.weights": path,
        "scheme.receiver": "network",
        "drive.ibo_db": 10,
    }
    assert hil("capture", bench, "-o", tmp_path / "a", "--frames", 4, "--json").report["ser"] < 1e-2
    assert hil("train", "-o", path).refused("mine.npz", "--force")
    path.unlink()
    assert hil("replay", tmp_path / "a", "--check").status == 0  # the recording has its own copy


def test_running_needs_no_jax_and_training_says_that_it_does(tmp_path):
    program = """
import sys
sys.modules["jax"] = None
from hil.cli import execute
print(execute(["run", "--set", "scheme.name=autoencoder", "--frames", "2"]), execute(["train"]))
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.split()[-2:] == ["0", "2"]
    assert "training needs JAX" in done.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"decoder": np.zeros(10)}, "29136"),
        ({"encoder": np.full(28_802, np.nan)}, "finite"),
        ({"encoder": np.zeros(28_802)}, "same point"),
        ({"version": 2}, "version"),
        ({"encoder": np.array([{}], object)}, "Object arrays"),
        ({"extra": np.zeros(10**6)}, "4 MiB"),
    ],
)
def test_weights_that_do_not_fit_are_refused(change, cause, hil, tmp_path):
    np.savez(path := tmp_path / "w.npz", **{**np.load(SHIPPED), **change})
    assert hil("run", LINK, {"scheme.weights": path}, "--frames", 1).refused("w.npz", cause, "hil train")
