"""Radios, real and simulated. A new radio is one module and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from hil.errors import BadInput

if TYPE_CHECKING:  # the watchdog lives in this package, and must start without NumPy
    from hil.radios.base import Driver
    from hil.radios.settings import RadioSettings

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


def switch_off(radio: "RadioSettings") -> None:
    """Mute a transmitter, whatever program left it on."""
    from hil.radios.base import Setup

    if (action := driver(radio.driver).switch_off) is None:
        raise BadInput(
            f"radio.driver is {radio.driver}, which has no transmitter to mute; "
            "name your bench, or give --set radio.uri=ip:192.168.2.1"
        )
    action(Setup("radio", radio, radio.sample_rate, radio.frequency, 1, 0))
