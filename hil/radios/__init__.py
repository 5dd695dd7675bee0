"""Radios, real and simulated. A new radio is one module and one line here."""

from importlib import import_module

from hil.radios.base import Driver

_MODULES = {
    "twin": "hil.radios.twin.radio",
    "pluto": "hil.radios.pluto",
}
NAMES = tuple(_MODULES)


def driver(name: str) -> Driver:
    """The module's `DRIVER`. Its vendor library is not touched until a radio is opened."""
    found: Driver = import_module(_MODULES[name]).DRIVER
    return found
