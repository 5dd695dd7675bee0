"""The radios that a bench needs on this computer, opened together and closed together."""

from contextlib import ExitStack
from dataclasses import replace
from typing import cast

from hil import radios
from hil.bench import Bench
from hil.engine.port import Port
from hil.engine.waveform import Waveform
from hil.errors import BadInput
from hil.radios import budget
from hil.radios.base import Receiver, Setup, Simulation, Transceiver
from hil.radios.settings import DeviceSettings
from hil.schemes.base import Layout
from hil.units import si


def setups(bench: Bench, layout: Layout) -> dict[str, Setup]:
    """By section. A monitor sits on the amplifier, so it belongs to the computer that transmits."""
    radio = bench.radio
    sending, hearing = radio.role != "receive", radio.role != "transmit"
    separate = bench.receive.driver is not None
    wanted = {
        "radio": (layout.channels * sending, layout.receivers * (hearing and not separate)),
        "receive": (0, layout.receivers * (hearing and separate)),
        "monitor": (0, int(sending and bench.monitor.driver is not None)),
    }
    devices: dict[str, DeviceSettings] = {name: getattr(bench, name) for name in wanted}
    return {
        name: Setup(
            name, devices[name], devices[name].sample_rate or radio.sample_rate, radio.frequency, *counts
        )
        for name, counts in wanted.items()
        if any(counts)
    }


def full_scale_dbm(bench: Bench, sample_rate: float) -> float:
    output = radios.driver(bench.radio.driver).output
    assert output
    return (
        output.full_scale_dbm(sample_rate)
        if bench.radio.full_scale_dbm is None
        else bench.radio.full_scale_dbm
    )


def power_budget(bench: Bench, channels: int, mean_dbm: float | None = None) -> list[budget.Point]:
    """Needs no radio, so it can refuse before one is opened. It covers a receiver on another computer too."""
    output = radios.driver(bench.radio.driver).output
    if output is None:
        return []

    def limit_dbm(device: DeviceSettings) -> float:
        return (
            radios.driver(device.driver or "").max_input_dbm
            if device.max_input_dbm is None
            else device.max_input_dbm
        )

    receiver = bench.receive if bench.receive.driver else bench.radio
    inputs = [
        budget.Input(
            "receiver", bench.amplifier.attenuation_db, "amplifier.attenuation_db", limit_dbm(receiver)
        )
    ]
    if bench.monitor.driver:
        monitor = bench.monitor
        inputs.append(
            budget.Input("monitor", monitor.attenuation_db, "monitor.attenuation_db", limit_dbm(monitor))
        )
    # No sample exceeds full scale, so that bounds the signal's peaks at any gain.
    worst_dbm = max(output.worst_dbm, full_scale_dbm(bench, bench.radio.sample_rate))
    return budget.power_budget(worst_dbm, mean_dbm, bench.amplifier, inputs, channels)


class Stations:
    def __init__(self, bench: Bench, waveform: Waveform) -> None:
        layout = waveform.form.layout
        self.simulated = radios.driver(bench.radio.driver).simulated
        self.opened: dict[str, Receiver] = {}
        self.ports: dict[str, Port] = {}
        self.transmitter: Transceiver | None = None
        with ExitStack() as stack:
            for name, setup in setups(bench, layout).items():
                if (
                    setup.sample_rate < 1.05 * (width := layout.bandwidth * bench.radio.sample_rate)
                    and name != "radio"
                ):
                    raise BadInput(
                        f"{name}.sample_rate {si(setup.sample_rate, 'S/s')} is too low for a signal "
                        f"{si(width)} wide; raise it, or lower radio.sample_rate"
                    )
                if self.simulated:
                    simulation = Simulation(bench.drive, bench.twin, waveform.reference, layout.spread)
                    setup = replace(setup, simulation=simulation)
                self.opened[name] = radio = radios.driver(setup.device.driver or "").open(setup)
                stack.callback(radio.close)
                if setup.rx_channels:
                    self.ports[name] = Port(radio, setup, self.simulated)
                if setup.tx_channels:
                    self.transmitter = cast(Transceiver, radio)
            for port in self.ports.values():
                stack.callback(port.stop)
            self._stack = stack.pop_all()
        self.receiver = self.ports.get("receive") or self.ports.get("radio")
        self.monitor = self.ports.get("monitor")

    def facts(self) -> dict[str, dict[str, str | float]]:
        """By section: each radio's identity, limits and settings, as read back."""
        facts = {
            name: {"sample_rate": r.stream.sample_rate, "frequency": r.stream.frequency, **r.stream.facts}
            for name, r in self.opened.items()
        }
        for name, port in self.ports.items():
            facts[name]["rx_gain_db"] = port.gain_db
            facts[name]["rx_gains"] = "{:g} to {:g} dB".format(*port.radio.rx_gains_db)
            if port.floor:
                facts[name]["noise_floor_dbfs"] = round(port.floor.noise_dbfs, 1)
        if self.transmitter:
            facts["radio"]["tx_gains"] = "{:g} to {:g} dB".format(*self.transmitter.tx_gains_db)
        return facts

    def mute(self) -> None:
        if self.transmitter:
            self.transmitter.mute()

    def close(self) -> None:
        with self._stack:
            self.mute()
