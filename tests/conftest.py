import json
import os
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import settings

from hil.cli import execute

os.environ["QT_QPA_PLATFORM"] = "offscreen"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--pluto", metavar="URI", help="also test this real Pluto; it will transmit")
    parser.addoption("--usrp", metavar="ARGS", help="also test this real USRP; it will transmit")
    parser.addoption("--attenuation-db", type=float, default=0, help="the attenuator in that radio's loop")
    parser.addoption("--require-uhd", action="store_true", help="fail, rather than skip, without UHD")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("HIL_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def report(self):
        return json.loads(self.out)

    def refused(self, *words, status=2):
        """One line on standard error, naming each of these."""
        assert (self.status, self.out) == (status, ""), self.err
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert word in self.err
        return True


@pytest.fixture
def hil(capsys):
    """Runs a command line in this process. A dictionary among the words becomes `--set` options."""

    def run(*words):
        arguments = []
        for word in words:
            arguments += (
                [f"--set={k}={v}" for k, v in word.items()] if isinstance(word, dict) else [str(word)]
            )
        status = execute(arguments)
        return Outcome(status, *capsys.readouterr())

    return run
