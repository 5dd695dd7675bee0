"""Radios, real and simulated. A new radio is one module and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the watchdog lives in this package, and must start without NumPy
    from hil.radios.base import Driver

_MODULES = {
    "twin": "hil.radios.twin.radio",
    "pluto": "hil.radios.pluto.radio",
    "usrp": "hil.radios.usrp.radio",
    "rtlsdr": "hil.radios.rtlsdr",
}
NAMES = tuple(_MODULES)


def driver(name: str) -> "Driver":
    """The module's `DRIVER`. Its vendor library is not touched until it is needed."""
    found: Driver = import_module(_MODULES[name]).DRIVER
    return found
