"""The XML in which a board describes its devices, channels and attributes."""

from xml.etree.ElementTree import Element, SubElement, tostring

from hil.radios.pluto.control import ADC, DAC, EMULATOR_MARK, PHY

# libiio validates what it parses, and complains on standard error if there is no grammar.
_GRAMMAR = {
    "context": ("ANY", "name description"),
    "context-attribute": ("EMPTY", "name value"),
    "device": ("ANY", "id name label"),
    "channel": ("ANY", "id type name"),
    "scan-element": ("EMPTY", "index format scale"),
    "attribute": ("EMPTY", "name filename"),
    "debug-attribute": ("EMPTY", "name"),
    "buffer-attribute": ("EMPTY", "name"),
}


def to_xml(context: Element) -> bytes:
    """For a tree whose attributes no longer carry their values."""
    rules = "".join(
        f"<!ELEMENT {tag} {content}><!ATTLIST {tag} {' '.join(f'{n} CDATA #IMPLIED' for n in names.split())}>"
        for tag, (content, names) in _GRAMMAR.items()
    )
    return f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{rules}]>'.encode() + tostring(context)


def _attributes(parent: Element, tag: str = "attribute", **values: object) -> Element:
    for name, value in values.items():
        SubElement(parent, tag, name=name, value=str(value))
    return parent


def _channel(device: Element, identity: str, direction: str, **values: object) -> Element:
    return _attributes(SubElement(device, "channel", id=identity, type=direction), "attribute", **values)


def mark_emulated(context: Element) -> None:
    context.insert(0, Element("context-attribute", name=EMULATOR_MARK, value="1"))


def pluto(channels: int) -> Element:
    """A Pluto as it powers up: stock with one channel, or an AD9361 in 2T2R mode with two."""
    context = Element("context", name="network", description="emulated Pluto")
    chip = "AD9361" if channels > 1 else "AD9363A"
    _attributes(context, "context-attribute", hw_model=f"Emulated PlutoSDR ({chip})", fw_version="emulated")
    phy = SubElement(context, "device", id="iio:device0", name=PHY)
    tuning = "[70000000 1 6000000000]" if channels > 1 else "[325000000 1 3800000000]"
    for index, frequency in enumerate((2400000000, 2450000000)):
        _channel(
            phy, f"altvoltage{index}", "output", frequency=frequency, frequency_available=tuning, powerdown=0
        )
    rate = {"sampling_frequency": 30720000}
    common = {
        **rate,
        "sampling_frequency_available": f"[2083333 1 {61440000 // channels}]",
        "rf_bandwidth": 18000000,
    }
    for index in range(channels):
        receiver = _channel(phy, f"voltage{index}", "input", **common, gain_control_mode="slow_attack")
        _attributes(receiver, hardwaregain="71.000000 dB", hardwaregain_available="[-3 1 71]")
        _attributes(receiver, rf_bandwidth_available="[200000 1 56000000]")
        sender = _channel(phy, f"voltage{index}", "output", **common, hardwaregain="-10.000000 dB")
        _attributes(sender, hardwaregain_available="[-89.750000 0.250000 0.000000]")
        _attributes(sender, rf_bandwidth_available="[200000 1 40000000]")
    _channel(phy, "out", "input", voltage_filter_fir_en=0)
    _attributes(
        phy,
        calib_mode="auto",
        calib_mode_available="auto manual manual_tx_quad tx_quad rf_dc_offs",
        filter_fir_config="FIR Rx: 0,0 Tx: 0,0",
        tx_path_rates="BBPLL:983040000 DAC:122880000 T2:122880000 T1:61440000 TF:30720000 TXSAMP:30720000",
        xo_correction=40000000,
    )
    _attributes(phy, "debug-attribute", loopback=0)
    for number, name, direction, form in (
        (2, DAC, "output", "le:S16/16>>0"),
        (3, ADC, "input", "le:S12/16>>0"),
    ):
        core = SubElement(context, "device", id=f"iio:device{number}", name=name)
        for index in range(2 * channels):
            channel = _channel(core, f"voltage{index}", direction, **rate)
            channel.insert(0, Element("scan-element", index=str(index), format=form))
        for index in range(4 * channels if name == DAC else 0):
            _channel(
                core, f"altvoltage{index}", "output", frequency=9279985, phase=0, raw=1, scale="0.000000"
            )
        _attributes(core, "debug-attribute", direct_reg_access="0x0")
    return context
