"""From a receiver's digital level to the power at the amplifier's output."""

from hil import radios
from hil.engine.rig import Rig


def receiver_offset_db(rig: Rig, warnings: list[str]) -> float | None:
    """From dBFS at 0 dB gain to dBm at the amplifier's output."""
    bench, setup = rig.bench, rig.feedback.setup
    if not rig.paced:
        return 0.0
    key, scale_dbm = f"{setup.section}.rx_full_scale_dbm", setup.device.rx_full_scale_dbm
    if scale_dbm is None:
        scale_dbm = radios.driver(setup.device.driver or "").rx_full_scale_dbm
        effect = "are not known" if scale_dbm is None else "may be several dB out"
        warnings.append(f"gain and output powers {effect}, since the receiver is not calibrated; set {key}")
    if bench.radio.full_scale_dbm is None:
        warnings.append(
            "input powers rest on the radio's nominal output; measure it and set radio.full_scale_dbm"
        )
    section = bench.monitor if setup.section == "monitor" else bench.amplifier
    return None if scale_dbm is None else scale_dbm + section.attenuation_db
