import sys
import types

import pytest

from hil.errors import BadInput
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from hil.radios.usrp.library import load_uhd
from stand_ins import rtlsdr, usrp


@pytest.fixture
def emulator():
    """It waits for a slow test machine, so that only the faults a test asks for happen."""
    with Emulator(TwinSettings(), patient=True) as running:
        yield running


@pytest.fixture(scope="session")
def uhd(request):
    try:
        return load_uhd()
    except BadInput:
        if request.config.getoption("--require-uhd"):
            raise
        pytest.skip("UHD is not in this environment; `make test` runs these in .venv-usrp")


@pytest.fixture(scope="session")
def streamers(uhd, tmp_path_factory):
    return usrp.build_streamers(tmp_path_factory.mktemp("streamers"))


@pytest.fixture
def b210(uhd, streamers, monkeypatch):
    device = usrp.B210(uhd, streamers)

    def find(address):
        if "serial=31ABCDE" not in address:
            raise RuntimeError(
                f"LookupError: KeyError: No devices found for ----->\nDevice Address:\n{address}"
            )
        device.streamers.clear()
        return device

    monkeypatch.setattr(uhd.usrp, "MultiUSRP", find)
    return device


@pytest.fixture
def dongle(emulator, monkeypatch):
    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] == "rtlsdr"]:
            del sys.modules[name]

    device = rtlsdr.Dongle()
    emulator.air.listeners.append(device)
    forget()
    monkeypatch.setitem(
        sys.modules, "pyrtlsdrlib", types.SimpleNamespace(load_librtlsdr=lambda: rtlsdr.Library(device))
    )
    yield device
    forget()
