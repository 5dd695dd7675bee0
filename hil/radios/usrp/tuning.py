"""Setting a USRP up, and reading back what it did. UHD coerces what it cannot do, and only logs it."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from hil.errors import BadInput, Fault
from hil.radios.base import Setup, Span, Stream
from hil.settings import either
from hil.units import si

_LOCK_S = 2.0
_RATE_TOLERANCE = 0.2


def span(meta_range: Any) -> Span:
    return meta_range.start(), meta_range.stop()


def lowest_tx_gains(usrp: Any) -> None:
    """On every channel: a setter given none acts on the first only. Here 0 dB is the quiet end."""
    for channel in range(usrp.get_tx_num_channels()):
        usrp.set_tx_gain(usrp.get_tx_gain_range(channel).start(), channel)


def _await_lock(sensor: Callable[[], Any], message: str) -> None:
    deadline = time.monotonic() + _LOCK_S
    while not sensor().to_bool():
        if time.monotonic() > deadline:
            raise Fault(message)
        time.sleep(0.01)


def _select_clock(usrp: Any, setup: Setup) -> None:
    source, offered = setup.device.clock_source, usrp.get_clock_sources(0)
    if source not in offered:
        raise BadInput(f"{setup.section}.clock_source must be {either(offered)} on this USRP, got {source!r}")
    usrp.set_clock_source(source)
    if source != "internal" and "ref_locked" in usrp.get_mboard_sensor_names(0):
        message = f"the USRP does not lock to its {source} reference; check the 10 MHz input, or use internal"
        _await_lock(partial(usrp.get_mboard_sensor, "ref_locked", 0), message)
    if usrp.get_mboard_name().startswith("B2"):
        top = 61.44e6 / setup.channels
        setup.check("sample_rate", setup.sample_rate, (5e6 / 512, top), "S/s", "USRP")
        # At these ratios its half-band filters do the work; others leave shoulders on the spectrum.
        if clocks := [c for ratio in (16, 12, 8, 4, 2, 1) if 5e6 <= (c := ratio * setup.sample_rate) <= top]:
            usrp.set_master_clock_rate(clocks[0])


def _tune(uhd: Any, usrp: Any, setup: Setup, side: str, channels: int) -> tuple[float, float]:
    """Set up the side `rx` or `tx`. Returns its rate and frequency as read back."""

    def call(verb: str, name: str, *arguments: Any) -> Any:
        return getattr(usrp, f"{verb}_{side}_{name}")(*arguments)

    setup.check("frequency", setup.frequency, span(call("get", "freq_range", 0)), "Hz", "USRP")
    widths = span(call("get", "bandwidth_range", 0))
    bandwidth = setup.device.bandwidth or min(max(setup.sample_rate, widths[0]), widths[1])
    setup.check("bandwidth", bandwidth, widths, "Hz", "USRP")
    sockets = call("get", "antennas", 0)
    socket = "TX/RX" if side == "tx" else setup.device.rx_antenna or "RX2"
    if side == "rx" and setup.device.rx_antenna and socket not in sockets:
        raise BadInput(f"{setup.section}.rx_antenna must be {either(sockets)} on this USRP, got {socket!r}")
    call("set", "rate", setup.sample_rate)
    for channel in range(channels):
        call("set", "freq", uhd.types.TuneRequest(setup.frequency), channel)
        call("set", "bandwidth", bandwidth, channel)
        if socket in sockets:
            call("set", "antenna", socket, channel)
        if "lo_locked" in call("get", "sensor_names", channel):
            message = f"the USRP's oscillator does not lock at {si(setup.frequency)}; try another frequency"
            _await_lock(partial(call, "get", "sensor", "lo_locked", channel), message)
    rate = call("get", "rate", 0)
    if abs(rate / setup.sample_rate - 1) > _RATE_TOLERANCE:
        raise BadInput(
            f"{setup.section}.sample_rate {si(setup.sample_rate, 'S/s')} is beyond this USRP; "
            f"the nearest it has is {si(rate, 'S/s')}"
        )
    return rate, call("get", "freq", 0)


def configure(uhd: Any, usrp: Any, setup: Setup) -> Stream:
    lowest_tx_gains(usrp)
    offered = {"rx": usrp.get_rx_num_channels(), "tx": usrp.get_tx_num_channels()}
    wanted = {side: count for side, count in (("rx", setup.rx_channels), ("tx", setup.tx_channels)) if count}
    setup.check_channels(
        min(offered[side] for side in wanted), "USRP", "use fewer antennas or a larger radio"
    )
    _select_clock(usrp, setup)
    tuned = [_tune(uhd, usrp, setup, side, count) for side, count in wanted.items()]
    rate, frequency = tuned[0]
    if abs(tuned[-1][0] / rate - 1) > 1e-9:
        raise BadInput(f"this USRP cannot both send and receive at one rate here; try {si(rate, 'S/s')}")
    facts = {
        "model": usrp.get_mboard_name(),
        "channels": min(offered.values()),
        "frequencies": " to ".join(map(si, span(usrp.get_rx_freq_range(0)))),
        "master_clock": usrp.get_master_clock_rate(),
        "clock_source": usrp.get_clock_source(0),
    }
    coerced = abs(rate / setup.sample_rate - 1) > 1e-6
    warnings = (
        f"the USRP runs at {si(rate, 'S/s')}; set that rate, above all across two computers",
    ) * coerced
    return Stream("hardware", rate, frequency, setup.rx_channels, 12, facts, warnings)
