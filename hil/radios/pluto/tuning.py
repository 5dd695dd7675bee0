"""Setting a Pluto up without radiating, and reading back what it did."""

from typing import Any

from hil.errors import BadInput
from hil.radios.base import Origin, Setup, Stream
from hil.radios.pluto import control
from hil.units import si

_LOWEST_RATE = 521e3  # with the FIR filter that pyadi-iio loads
_AD9363_BANDWIDTH = 20e6


def attribute(context: Any, channel: str, output: bool, name: str) -> Any:
    return context.find_device(control.PHY).find_channel(channel, output).attrs[name]


def attach(context: Any, setup: Setup) -> Any:
    """pyadi-iio's object for this board. Its two-channel class would open any board, and fail later."""
    try:
        import adi
    except ImportError:
        raise BadInput("pyadi-iio is missing; run `pip install pyadi-iio pylibiio==0.25`") from None
    pairs = control.channel_pairs(context)
    remedy = (
        "put a rev C or D in 2T2R mode (firmware_configs/README.md)" if pairs == 1 else "use a larger USRP"
    )
    setup.check_channels(pairs, "Pluto", f"use fewer antennas, or {remedy}; separate Plutos share no phase")
    return (adi.ad9361 if pairs > 1 else adi.Pluto)(context)


def hold_calibration(context: Any) -> str:
    """Stop the chip calibrating, at full power, whenever it is retuned. Returns the mode it was in.

    `manual` covers only moves of the oscillator; `manual_tx_quad` covers rate and bandwidth too.
    """
    attributes = context.find_device(control.PHY).attrs
    before: str = attributes["calib_mode"].value
    offered = attributes["calib_mode_available"].value.split()
    attributes["calib_mode"].value = "manual_tx_quad" if "manual_tx_quad" in offered else "manual"
    return before


def configure(context: Any, sdr: Any, setup: Setup) -> Stream:
    def limits(channel: str, output: bool, name: str) -> tuple[float, float]:
        return control.limits(attribute(context, channel, output, name + "_available"))

    pairs = control.channel_pairs(context)
    rates = (_LOWEST_RATE, min(limits("voltage0", False, "sampling_frequency")[1], 61.44e6 / setup.channels))
    frequencies = limits("altvoltage0", True, "frequency")
    widths = limits("voltage0", True, "rf_bandwidth")
    bandwidth = setup.device.bandwidth or min(setup.sample_rate, widths[1])
    setup.check("sample_rate", setup.sample_rate, rates, "S/s", "Pluto")
    setup.check("frequency", setup.frequency, frequencies, "Hz", "Pluto")
    setup.check("bandwidth", bandwidth, widths, "Hz", "Pluto")

    # pyadi-iio wants Python's own int here, and refuses NumPy's.
    sdr.sample_rate = int(setup.sample_rate)
    control.silence(context)  # a change of rate can reset the gain
    sdr.rx_lo = sdr.tx_lo = int(setup.frequency)
    sdr.rx_rf_bandwidth = sdr.tx_rf_bandwidth = int(bandwidth)
    rate = int(sdr.sample_rate)
    for name, output in ((control.ADC, False), (control.DAC, True)):
        # Another program may have left the FPGA's divide-by-8 on, which the chip's rate does not show.
        core_rate = context.find_device(name).find_channel("voltage0", output).attrs["sampling_frequency"]
        if control.number(core_rate) < rate / 2:
            core_rate.value = str(rate)
    if loopback := context.find_device(control.PHY).debug_attrs.get("loopback"):
        loopback.value = "0"  # left on, it would measure a perfect link with no amplifier in it
    for index in range(setup.rx_channels):
        attribute(context, f"voltage{index}", False, "gain_control_mode").value = "manual"

    model = context.attrs.get("hw_model", "AD936x")
    facts = {
        "model": model,
        "firmware": context.attrs.get("fw_version", "unknown"),
        "channels": pairs,
        "sample_rates": " to ".join(si(edge, "S/s") for edge in rates),
        "frequencies": " to ".join(map(si, frequencies)),
        "tx_frequency": float(sdr.tx_lo),
        "rx_bandwidth": float(sdr.rx_rf_bandwidth),
        "tx_bandwidth": float(sdr.tx_rf_bandwidth),
    }
    warnings = []
    if "AD9363" in model and bandwidth > _AD9363_BANDWIDTH:
        warnings.append("the AD9363 is rated for 20 MHz of bandwidth, and may filter a wider signal")
    if context.find_device(control.PHY).attrs["calib_mode"].value != "manual_tx_quad":
        warnings.append("this firmware emits a calibration burst whenever it is configured; update it")
    origin: Origin = "emulated" if control.EMULATOR_MARK in context.attrs else "hardware"
    return Stream(origin, float(rate), float(sdr.rx_lo), setup.rx_channels, 12, facts, tuple(warnings))
