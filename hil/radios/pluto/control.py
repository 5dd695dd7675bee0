"""Connecting to a Pluto and silencing it, with libiio alone."""

import re
from typing import Any

from hil.errors import BadInput, Fault

PHY, DAC, ADC = "ad9361-phy", "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"
LOWEST_GAIN_DB = -89.75
TIMEOUT_S = 2.0
EMULATOR_MARK = "hil-emulator"  # a context attribute that only our emulator has


def load_iio() -> Any:
    try:
        import iio
    except (ImportError, OSError, AttributeError, TypeError) as error:
        raise BadInput(
            f"libiio cannot be loaded ({str(error).splitlines()[0]}); install libiio 0.x "
            "(Debian: apt install libiio0) and run `pip install pylibiio==0.25`"
        ) from None
    return iio


def check_uri(uri: str | None, section: str) -> str:
    """Given less than a whole address, libiio would search and take whichever radio it found."""
    key = f"{section}.uri"
    if uri is None or not re.fullmatch(r"ip:[\w\[][\w.:%\[\]-]*|usb:\d+\.\d+(\.\d+)?", uri):
        got = "is not set" if uri is None else f"{uri!r} is not a Pluto's address"
        raise BadInput(f"{key} {got}; give one such as --set {key}=ip:192.168.2.1 or usb:1.4.5")
    return uri


def connect(uri: str) -> Any:
    """An iio.Context. Opened here rather than by pyadi-iio, which hides why it failed."""
    iio = load_iio()
    try:
        context = iio.Context(uri)
        context.set_timeout(int(TIMEOUT_S * 1000))
    except OSError as error:
        raise Fault(
            f"cannot reach a Pluto at {uri}: {error.strerror}; check the cable and the address, "
            "and close other programs that use it"
        ) from None
    if not all(context.find_device(name) for name in (PHY, DAC, ADC)):
        raise BadInput(f"the device at {uri} is not a Pluto or another AD936x radio; check the address")
    return context


def channel_pairs(context: Any) -> int:
    return sum(bool(channel.scan_element) for channel in context.find_device(DAC).channels) // 2


def set_tx_gain(context: Any, gain_db: float, channels: int | None = None) -> None:
    """On the first `channels` transmitters, or on all."""
    phy = context.find_device(PHY)
    for index in range(channels or channel_pairs(context)):
        phy.find_channel(f"voltage{index}", True).attrs["hardwaregain"].value = f"{gain_db:.2f}"


def set_tx_oscillator(context: Any, on: bool) -> None:
    phy = context.find_device(PHY)
    phy.find_channel("altvoltage1", True).attrs["powerdown"].value = "0" if on else "1"


def silence(context: Any) -> None:
    """Full attenuation, tone generators at zero, oscillator off; then read it all back.

    The DAC falls back to the tone generators whenever a buffer closes, and an oscillator left on
    leaks a carrier, so attenuation alone is not silence.
    """
    set_tx_gain(context, LOWEST_GAIN_DB)
    dac, phy = context.find_device(DAC), context.find_device(PHY)
    tones = [channel for channel in dac.channels if channel.id.startswith("altvoltage")]
    for channel in tones:
        channel.attrs["scale"].value = "0"
        channel.attrs["raw"].value = "0"
    set_tx_oscillator(context, on=False)
    gains = [
        phy.find_channel(f"voltage{i}", True).attrs["hardwaregain"] for i in range(channel_pairs(context))
    ]
    if (
        any(number(gain) > LOWEST_GAIN_DB for gain in gains)
        or any(number(channel.attrs["scale"]) for channel in tones)
        or not number(phy.find_channel("altvoltage1", True).attrs["powerdown"])
    ):
        raise OSError(0, "it did not take the settings")


def number(attribute: Any) -> float:
    """An attribute such as '-10.000000 dB'."""
    return float(attribute.value.split()[0])


def limits(attribute: Any) -> tuple[float, float]:
    """The ends of a range such as '[-3 1 71]'."""
    low, _, high = (float(part) for part in attribute.value.strip("[] ").split())
    return low, high


def _mark(context: Any) -> Any:
    """A silent tone generator's phase, in which `switch_off` leaves word for the radio's owner."""
    return context.find_device(DAC).find_channel("altvoltage0", True).attrs["phase"]


def claim(context: Any) -> None:
    _mark(context).value = "0"


def switched_off(context: Any) -> bool:
    """By someone else, since `claim`. Unlike the oscillator's state, this shows while we are silent too."""
    return 170_000 < number(_mark(context)) < 190_000


def switch_off(uri: str) -> None:
    """Silence a Pluto over a new connection, whoever else is using it."""
    context = connect(uri)
    try:
        silence(context)
        _mark(context).value = "180000"
    except OSError as error:
        raise Fault(f"cannot mute the Pluto at {uri}: {error.strerror}; switch the amplifier off") from None
