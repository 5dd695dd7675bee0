from contextlib import closing

import numpy as np
import pytest

from hil.bench import load_bench
from hil.engine.rig import Rig
from hil.errors import BadInput
from hil.radios.twin.channel import Channel, channel_matrix
from hil.radios.twin.converters import FrontEnd
from hil.radios.twin.settings import TwinSettings
from support import OFFSETS, measure, noise


def test_state_is_carried_across_buffers(rng):
    settings = TwinSettings(channel="multipath", cfo_hz=1e4, clock_ppm=50)
    samples = 0.1 * noise(rng, 2, 20000)

    def through(cuts):
        channel, front_end = Channel(settings, 2, 2, 4), FrontEnd(settings, 2, 2e6, 2e6)
        pieces = np.split(samples, cuts, axis=1)
        return np.concatenate([front_end.push(channel.push(piece), 1, 1e-4) for piece in pieces], axis=1)

    assert (
        np.abs(through([]) - through([3, 1500, 1501, 12000])).max() < 1.5 / 2048
    )  # a code may round either way


def test_a_seed_fixes_the_samples():
    def samples(seed):
        with closing(Rig(load_bench(None, {"twin.seed": seed}))) as rig:
            return rig.read()[0].samples

    assert np.array_equal(samples(1), samples(1))
    assert not np.allclose(samples(1), samples(2), atol=0.01)


def test_power_and_leakage_follow_the_back_off():
    # A model with no link in it gives output back-offs of 4.2 and 9.4 dB, and these leakages.
    hard, soft = (
        measure(6, OFFSETS, {"twin.pa": "rapp-soft", "scheme.order": 256, "drive.ibo_db": x}) for x in (0, 8)
    )
    assert hard["power_dbfs"] - soft["power_dbfs"] == pytest.approx(9.4 - 4.2, abs=0.15)
    for report, expected in ((hard, -23), (soft, -31)):
        assert (report["aclr_lower_dbc"], report["aclr_upper_dbc"]) == pytest.approx(
            (expected, expected), abs=0.7
        )


def test_a_channel_matrix_is_read_from_text_and_must_fit():
    settings = TwinSettings(channel=[[1, "0.5 - 2i"], ["1j", 0]])
    assert channel_matrix(settings, 2, 2).tolist() == [[1, 0.5 - 2j], [1j, 0]]
    with pytest.raises(BadInput, match="2 x 2 but the bench needs 1 x 1"):
        channel_matrix(settings, 1, 1)
