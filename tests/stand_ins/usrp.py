"""A B210 with each TX looped to its RX. It replaces MultiUSRP alone; types and streamers are UHD's own."""

import ctypes
import importlib.util
import subprocess
import sysconfig
import time
from collections import defaultdict, deque
from functools import partial
from pathlib import Path

import numpy as np

from hil.radios.twin.converters import FrontEnd
from hil.radios.twin.settings import TwinSettings

NONE, TIMEOUT, LATE, OVERFLOW, BAD_PACKET = 0, 1, 2, 8, 15
UNDERFLOW = 2
_START = 97
_RANGES = {"rx_gain": (0, 76, 1), "tx_gain": (0, 89.75, 0.25), "freq": (70e6, 6e9), "bandwidth": (2e5, 56e6)}


def build_streamers(folder):
    binary, source = folder / "streamers.so", Path(__file__).with_name("streamers.cpp")
    include = f"-I{sysconfig.get_path('include')}"
    subprocess.run(
        [
            "g++",
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            "-std=c++17",
            include,
            source,
            "-luhd",
            "-o",
            binary,
        ],
        check=True,
    )
    spec = importlib.util.spec_from_file_location("streamers", binary)
    return importlib.util.module_from_spec(spec)


def _view(address, count):
    return np.frombuffer((ctypes.c_float * (2 * count)).from_address(address), np.complex64)


class Loop:
    """What the streamers talk to. `faults` holds (error code, samples lost) for the coming reads."""

    def __init__(self, usrp):
        self._usrp = usrp
        self.queue, self.faults, self.events = deque(), deque(), deque()
        self.bursts, self.sending, self.receiving, self.dead = [], False, False, False
        self._ticks = 0

    def command(self, mode, now, seconds):
        if mode == _START and now and self._usrp.streamers["rx"][0] > 1:
            raise RuntimeError("Invalid recv stream command - stream now on multiple channels")
        self.receiving, self._ticks = mode == _START, round(seconds * self._usrp.rate)
        self._front_end = FrontEnd(TwinSettings(), self._usrp.streamers["rx"][0], 2e6, 2e6)
        self._held = np.zeros((self._usrp.streamers["rx"][0], 0), np.complex64)
        self.queue.clear()

    def send(self, addresses, count, timed, end):
        if not self.sending and count:
            self.bursts.append({"timed": timed, "gain": self._usrp.get_tx_gain(0)})
        self.sending, count = not end, min(count, 20_000)  # short counts, as real ones can be
        while self.receiving and len(self.queue) > 8 and not self.dead and self._usrp.get_tx_gain(0):
            time.sleep(0.001)
        if self.receiving and count and len(self.queue) < 64:
            gains = [10 ** ((self._usrp.get_tx_gain(k) - 89.75) / 20) for k in range(len(addresses))]
            self.queue.append(
                np.array([_view(a, count) * np.float32(g) for a, g in zip(addresses, gains, strict=True)])
            )
        else:
            time.sleep(count / self._usrp.rate)
        return count

    def event(self):
        return self.events.popleft() if self.events else 0

    def _fill(self, size, timeout):
        deadline = time.monotonic() + timeout
        while self._held.shape[1] < size and time.monotonic() < deadline:
            if self.queue or not self.sending:
                sent = (
                    self.queue.popleft() if self.queue else np.zeros((len(self._held), 20_000), np.complex64)
                )
                # +20 dBm less 40 dB of attenuation, into a full scale of -10 dBm less the gain
                heard = self._front_end.push(sent, 10 ** ((self._usrp.get_rx_gain(0) - 10) / 20), 1e-9)
                self._held = np.concatenate([self._held, heard], axis=1)
            if not self.queue:
                time.sleep(0.002)

    def recv(self, addresses, size, timeout):
        if self.dead or not self.receiving:
            time.sleep(timeout)
            return 0, TIMEOUT, 0.0
        code, lost = self.faults.popleft() if self.faults else (NONE, 0)
        self._fill(lost + size, timeout)
        self._held, self._ticks = self._held[:, lost:], self._ticks + lost
        self.receiving = code != LATE
        count = 0 if code else min(size - 123, self._held.shape[1])
        for address, row in zip(addresses, self._held, strict=True):
            _view(address, size)[:count] = row[:count]
        self._held, self._ticks = self._held[:, count:], self._ticks + count
        return count, code if count or code else TIMEOUT, (self._ticks - count) / self._usrp.rate


class B210:
    def __init__(self, uhd, streamers):
        self._types, self._make = uhd.types, streamers
        self.values = {("tx", "gain", 0): 50.0, ("tx", "gain", 1): 50.0}  # as another program left them
        self.rate, self.clock, self.source = 1e6, 16e6, "internal"
        self.locked = {"lo_locked": True, "ref_locked": False}
        self.streamers, self.time_set_after = defaultdict(list), None
        self.loop = Loop(self)
        for side in ("rx", "tx"):
            methods = {
                "get_{}_num_channels": lambda: 2,
                "get_{}_rate": lambda channel=0: self.rate,
                "set_{}_rate": self._set_rate,
                "get_{}_antennas": lambda channel, side=side: ["TX/RX", "RX2"][: 1 + (side == "rx")],
                "get_{}_sensor_names": lambda channel: ["lo_locked"],
                "get_{}_sensor": self._sensor,
                "get_{}_stream": partial(self._stream, side),
            }
            for name in ("gain", "freq", "bandwidth", "antenna"):
                methods[f"set_{{}}_{name}"] = partial(self._set, side, name)
                methods[f"get_{{}}_{name}"] = lambda channel=0, key=(side, name): self.values[*key, channel]
                if span := _RANGES.get(name, _RANGES.get(f"{side}_{name}")):
                    methods[f"get_{{}}_{name}_range"] = lambda channel=0, span=span: uhd.types.MetaRange(
                        *span
                    )
            vars(self).update({name.format(side): method for name, method in methods.items()})

    def _set(self, side, name, value, channel=0):
        self.values[side, name, channel] = value.target_freq if name == "freq" else value

    def _set_rate(self, rate):
        self.rate = self.clock / max(1, round(self.clock / rate))

    def _sensor(self, name, index):
        return self._types.SensorValue(name, self.locked[name], "locked", "unlocked")

    def _stream(self, side, arguments):
        assert (arguments.cpu_format, arguments.otw_format) == ("fc32", "sc16")
        self.streamers[side].append(len(arguments.channels))
        if len({counts[0] for counts in self.streamers.values()}) > 1:
            raise RuntimeError("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible")
        return getattr(self._make, side)(self.loop, len(arguments.channels))

    def get_mboard_name(self):
        return "B210"

    def get_mboard_sensor_names(self, board):
        return ["ref_locked"]

    def get_mboard_sensor(self, name, board):
        return self._sensor(name, board)

    def get_clock_sources(self, board):
        return ["internal", "external"]

    def get_clock_source(self, board):
        return self.source

    def set_clock_source(self, source):
        self.source = source

    def get_master_clock_rate(self):
        return self.clock

    def set_master_clock_rate(self, rate):
        self.clock = rate

    def set_time_now(self, spec):
        self.time_set_after = set(self.streamers)

    def get_time_now(self):
        return self._types.TimeSpec(1.0)
