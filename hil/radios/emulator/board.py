"""The state of an emulated Pluto, and what each attribute does to it."""

import errno
import threading
from collections import deque
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from hil.dsp.arrays import Samples
from hil.dsp.mixing import tone
from hil.radios.emulator import description
from hil.radios.emulator.buffers import Queue
from hil.radios.pluto.control import ADC, DAC, LOWEST_GAIN_DB, PHY

Key = tuple[str, str, str, str]  # device name; INPUT, OUTPUT, DEBUG, BUFFER or ""; channel; attribute
OVERFLOW, UNDERFLOW = 4, 1
_STATUS_REGISTER = 0x80000088
_LOWEST_RATE_WITH_FIR = 520833
_KINDS = {"attribute": "", "debug-attribute": "DEBUG", "buffer-attribute": "BUFFER"}


@dataclass(frozen=True)
class Output:
    """The transmitter at one moment."""

    gain_db: float  # of the loudest channel
    oscillator: bool
    tones: bool  # any generator has a scale above zero
    buffer: bool
    burst: bool = False  # a calibration, at full power whatever the gain

    @property
    def silent(self) -> bool:
        return self.gain_db <= LOWEST_GAIN_DB and not (self.oscillator or self.tones or self.burst)

    def describe(self) -> str:
        parts = {"oscillator": self.oscillator, "tones": self.tones, "samples": self.buffer}
        states = ", ".join(f"{name} {'on' if on else 'off'}" for name, on in parts.items())
        return f"{'muted' if self.silent else 'LIVE'} (gain {self.gain_db:g} dB, {states})"


def _invalid() -> OSError:
    return OSError(errno.EINVAL, "invalid argument")


class Board:
    def __init__(self, context: Element) -> None:
        """`context` is a description with values, ours or one dumped from a real board."""
        self.lock = threading.Condition()
        self.names = {device.get("id", ""): device.get("name", "") for device in context.iter("device")}
        self.values: dict[Key, str] = {}
        for device in context.iter("device"):
            for parent in (device, *device.iter("channel")):
                for node in (node for node in parent if node.tag in _KINDS):
                    kind = _KINDS[node.tag] if parent is device else parent.get("type", "").upper()
                    channel = "" if parent is device else parent.get("id", "")
                    key = (device.get("name", ""), kind, channel, node.get("name", ""))
                    self.values[key] = node.attrib.pop("value", "")
        description.mark_emulated(context)
        self.xml = description.to_xml(context)
        self.channels = 2 if (ADC, "INPUT", "voltage2", "sampling_frequency") in self.values else 1
        self.queues: dict[str, Queue] = {}
        self.depths = {DAC: 4, ADC: 4}
        self.status = {DAC: 0, ADC: 0}
        self._fir_gain = 1.0
        self._generating = True  # the DAC is fed by the tone generators
        self._calibrated_hz = self.frequency(transmit=True)
        self._clock = 0
        self.history = deque([self.output()], maxlen=1000)

    def _number(self, kind: str, channel: str, name: str, device: str = PHY) -> float:
        return float(self.values[device, kind, channel, name].split()[0])

    @property
    def sample_rate(self) -> float:
        return self._number("INPUT", "voltage0", "sampling_frequency")

    def frequency(self, transmit: bool) -> float:
        return self._number("OUTPUT", f"altvoltage{int(transmit)}", "frequency")

    def gains_db(self, kind: str) -> list[float]:
        return [self._number(kind, f"voltage{index}", "hardwaregain") for index in range(self.channels)]

    def _tone(self, index: int, name: str) -> float:
        return self._number("OUTPUT", f"altvoltage{index}", name, DAC)

    def output(self, burst: bool = False) -> Output:
        oscillator = not self._number("OUTPUT", "altvoltage1", "powerdown")
        tones = any(self._tone(index, "scale") for index in range(4 * self.channels))
        return Output(max(self.gains_db("OUTPUT")), oscillator, tones, DAC in self.queues, burst)

    def _note(self, burst: bool = False) -> None:
        if (now := self.output(burst)) != self.history[-1] or burst:
            self.history.append(now)
        self.lock.notify_all()

    def read(self, key: Key) -> str:
        if key not in self.values:
            raise OSError(errno.ENOENT, "no such attribute")
        if self.values[key] == "ERROR":
            raise _invalid()
        return self.values[key]

    def write(self, key: Key, text: str) -> None:
        if key not in self.values:
            raise OSError(errno.ENOENT, "no such attribute")
        try:
            stored = self._apply(key, text) if key[0] == PHY else self._apply_to_core(key, text)
        except (ValueError, IndexError):
            raise _invalid() from None
        if stored is not None:
            self.values[key] = stored
        self._note()

    def _set_all(self, name: str, value: str, kind: str | None = None) -> None:
        keys = [key for key in self.values if key[3] == name and kind in (None, key[1])]
        # An FPGA core that is dividing the rate by 8 goes on doing so.
        divided = {
            key
            for key in keys
            if name == "sampling_frequency" and float(self.values[key]) < self.sample_rate / 2
        }
        self.values.update({key: str(int(value) // 8) if key in divided else value for key in keys})

    def _range(self, key: Key) -> tuple[float, float]:
        low, _, high = self.values[*key[:3], key[3] + "_available"].strip("[]").split()
        return float(low), float(high)

    def _checked(self, key: Key, value: float, lowest: float | None = None) -> float:
        low, high = self._range(key)
        if not (lowest or low) <= value <= high:
            raise _invalid()
        return value

    def _calibrate(self) -> None:
        self._calibrated_hz = self.frequency(transmit=True)
        self._note(burst=True)
        self._note()

    def _apply(self, key: Key, text: str) -> str | None:
        """Act on the transceiver chip. Returns what the attribute then reads as, if that changed."""
        _, kind, channel, name = key
        mode = self.values[PHY, "", "", "calib_mode"]
        fir_on = self._number("INPUT", "out", "voltage_filter_fir_en")
        match name:
            case "sampling_frequency":
                rate = int(self._checked(key, int(text), _LOWEST_RATE_WITH_FIR if fir_on else None))
                self._set_all(name, str(rate))
                self._set_all("hardwaregain", "-10.000000 dB", "OUTPUT")  # as reported of real ones
                clocks = {"BBPLL": 32, "DAC": 8, "T2": 8, "T1": 4, "TF": 4, "TXSAMP": 1}
                self._set_all("tx_path_rates", " ".join(f"{name}:{rate * n}" for name, n in clocks.items()))
                if mode != "manual_tx_quad":
                    self._calibrate()
            case "rf_bandwidth":
                low, high = self._range(key)
                self._set_all(name, str(int(np.clip(int(text), low, high))), kind)  # clamped in silence
                if mode != "manual_tx_quad":
                    self._calibrate()
            case "frequency":
                # The synthesiser moves in steps of about 2.4 Hz.
                self.values[key] = str(round(round(self._checked(key, int(text)) / 2.384) * 2.384))
                if channel == "altvoltage0":
                    span = (
                        "[-1 1 73]" if int(text) < 1.3e9 else "[-3 1 71]" if int(text) < 4e9 else "[-10 1 62]"
                    )
                    self._set_all("hardwaregain_available", span, "INPUT")
                elif mode == "auto" and abs(int(text) - self._calibrated_hz) > 100e6:
                    self._calibrate()
            case "hardwaregain":
                if kind == "INPUT" and self.values[PHY, kind, channel, "gain_control_mode"] != "manual":
                    raise OSError(errno.EOPNOTSUPP, "the gain is automatic")
                step = 1 if kind == "INPUT" else 0.25
                return f"{round(self._checked(key, float(text)) / step) * step:.6f} dB"
            case "filter_fir_config":
                _, head, *taps = text.split("\n")
                total = sum(int(line.split(",")[0]) for line in taps if line)
                self._fir_gain = total / 32768 / int(head.split()[-1])
                return f"FIR Rx: {len(taps)},{head.split()[-1]} Tx: {len(taps)},{head.split()[-1]}"
            case "calib_mode":
                if text not in self.values[PHY, "", "", "calib_mode_available"].split():
                    raise _invalid()
                if text != "tx_quad":
                    return text
                self._calibrate()
            case "powerdown" | "voltage_filter_fir_en":
                return str(int(text))
            case _:
                return text
        return None

    def _apply_to_core(self, key: Key, text: str) -> str:
        device, _, _, name = key
        if name == "direct_reg_access" and device in self.status:
            address, *value = (int(word, 0) for word in text.split())
            if address == _STATUS_REGISTER and value:
                self.status[device] &= ~value[0]
            return hex(self.status[device] if address == _STATUS_REGISTER else 0)
        if device == DAC and name == "raw":
            self._generating = bool(int(text))
        return f"{float(text):.6f}" if name == "scale" else text

    def open(self, device: str, samples: int, mask: int, cyclic: bool) -> Queue:
        if device in self.queues:
            raise OSError(errno.EBUSY, "another client has the buffer")
        ports = [port for port in range(self.channels) if mask >> 2 * port & 3]
        if device not in self.depths or not ports or not 0 < samples <= 1 << 24 or samples * len(ports) % 2:
            raise _invalid()
        self.queues[device] = Queue(samples, ports, self.depths[device], cyclic)
        self.status[device] |= (
            OVERFLOW if device == ADC else UNDERFLOW
        )  # the converter ran while no one listened
        self._note(burst=device == DAC and self.output().oscillator)  # a stream starts with junk
        return self.queues[device]

    def close(self, device: str) -> None:
        del self.queues[device]
        self._generating |= device == DAC
        self._note()

    def play(self, count: int) -> Samples:
        """(channels, count) from the DAC and its filter, at full scale 1."""
        out = np.zeros((self.channels, count), np.complex64)
        if queue := self.queues.get(DAC):
            if not queue.play(out):
                self.status[DAC] |= UNDERFLOW
            self.lock.notify_all()
        elif self._generating:
            for index in (index for index in range(4 * self.channels) if self._tone(index, "scale")):
                turn = 2 * np.pi * self._tone(index, "frequency") / self.sample_rate
                phase = turn * self._clock + np.radians(self._tone(index, "phase") / 1000)
                wave = self._tone(index, "scale") * tone(turn, count, phase).imag
                out[index // 4] += wave * (1j if index & 2 else 1)
        self._clock += count
        return out * np.float32(
            self._fir_gain if self._number("INPUT", "out", "voltage_filter_fir_en") else 1
        )
