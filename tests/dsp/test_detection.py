import numpy as np
import pytest

from hil.dsp.constellations import qam_points
from hil.dsp.detection import Detector, Orbits
from hil.schemes.aptbm import PHASES, block_table
from hil.schemes.learning import Curve
from support import noise

TABLES = {f"qam{n}": (qam_points(n)[:, None], 2 if n == 8 else 4) for n in (4, 8, 16, 32, 64, 128, 256)}
TABLES |= {f"aptbm{n}": (block_table(n).astype(np.complex64), turns) for n, turns in PHASES.items()}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("curve", [[1], [0.6 + 0.3j, -0.5 + 0.2j, -0.3j]])
def test_detector_equals_brute_force(name, curve, rng):
    table, turns = TABLES[name]
    curve = Curve(np.array(curve, complex))
    bent = curve.bend(table)
    detector = Detector(bent, Orbits.of(table, turns))
    sent = rng.integers(len(table), size=603)
    blocks = bent[sent] + noise(rng, 603, table.shape[1]) * rng.choice([0.02, 0.1, 1], (603, 1))
    distances = (np.abs(blocks[:, None] - bent) ** 2).sum(axis=2)
    assert distances[np.arange(603), detector.nearest(blocks)] == pytest.approx(distances.min(1), abs=1e-5)


@pytest.mark.parametrize("order", [4, 8, 16, 32, 64, 128, 256])
def test_qam_neighbours_differ_by_about_one_bit(order):
    points = qam_points(order)
    distances = np.abs(points[:, None] - points) + 9 * np.eye(order)
    flips = [(a ^ b).bit_count() for a, b in np.argwhere(distances < 1.01 * distances.min()).tolist()]
    assert distances.min() > 0.1
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert np.mean(flips) < 1.2 if order in (32, 128) else set(flips) == {1}  # a cross has no Gray code


def test_phase_is_followed_far_beyond_a_decision_region(rng):
    table, turns = TABLES["aptbm4096"]
    sent = rng.integers(4096, size=3200)
    wander = 0.3 * np.sin(np.linspace(0, 3, 3200))  # the initial phases are 0.2 rad apart
    decided, phases = Detector(table, Orbits.of(table, turns)).follow(
        table[sent] * np.exp(1j * wander)[:, None], 16
    )
    assert np.array_equal(decided, sent)
    assert phases == pytest.approx(wander[8::16], abs=0.005)
