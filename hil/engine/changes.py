"""What a change of a setting asks of a running rig."""

# These change the drive or the waveform. Any other setting of a radio means opening it again.
LIVE_KEYS = {"radio.tx_gain_db", "radio.full_scale_dbm", "radio.mode", "radio.cyclic_frames"}


def describes_wiring(key: str) -> bool:
    """The power budget, and the gain for a back-off, rest on it."""
    return key.startswith("amplifier.") or key == "radio.full_scale_dbm"


def retunes(key: str) -> bool:
    return key.startswith(("radio.", "receive.", "monitor.")) and key not in LIVE_KEYS
