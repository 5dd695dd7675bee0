"""librtlsdr in Python, behind real ctypes signatures, listening to an emulator's amplifier."""

import ctypes
import queue
import time

from hil.radios.emulator.air import Tuning
from hil.recording.samples import SampleType

_GAINS = [
    0,
    9,
    14,
    27,
    37,
    77,
    87,
    125,
    144,
    157,
    166,
    197,
    207,
    229,
    254,
    280,
    297,
    328,
    338,
    364,
    402,
    439,
    496,
]


class _Function:
    """pyrtlsdr declares the types; each call then really passes through them."""

    def __init__(self, body):
        self._body = body

    def __call__(self, *arguments):
        return ctypes.CFUNCTYPE(self.restype, *self.argtypes)(self._body)(*arguments)


class Library:
    def __init__(self, dongle):
        self._dongle = dongle

    def __getattr__(self, symbol):
        name = symbol.removeprefix("rtlsdr_")

        def remember(device, value=None):
            self._dongle.settings[name.removeprefix("set_")] = value
            return 0

        setattr(self, symbol, _Function(getattr(self._dongle, name, remember)))
        return getattr(self, symbol)


class Dongle:
    def __init__(self):
        self.settings = {"freq_correction": 0, "bias_tee": 1}
        self.opened = self.reading = self.unplugged = self.silent = False
        self._heard = queue.Queue()

    @property
    def blocked(self):
        return self.reading and not self.silent and self._heard.qsize() > 30

    def tuning(self):
        if self.reading and not self.silent:
            gain_db = self.settings["tuner_gain"] / 10 + 15
            return Tuning(self.settings["sample_rate"], self.settings["center_freq"] - 9000, gain_db)

    def hear(self, samples):
        self._heard.put(SampleType.named("cu8").encode(samples[:1]))

    def get_index_by_serial(self, serial):
        return 0 if serial == b"00000001" else -3

    def open(self, device, index):
        self.opened = index == 0
        return 0 if self.opened else -1

    def close(self, device):
        self.opened = False
        return 0

    def get_tuner_type(self, device):
        return 5

    def get_tuner_gains(self, device, gains):
        for index, gain in enumerate(_GAINS):
            gains[index] = gain
        return len(_GAINS)

    def _set(self, name, value, valid):
        if valid and not self.reading:
            self.settings[name] = value
            return 0
        return -9 if self.reading else -2

    def set_tuner_gain(self, device, gain):
        return self._set("tuner_gain", gain, True)

    def set_sample_rate(self, device, rate):
        return self._set("sample_rate", rate, 225_000 < rate <= 300_000 or 900_000 < rate <= 3_200_000)

    def set_center_freq(self, device, hertz):
        return self._set("center_freq", hertz, 24e6 <= hertz <= 1766e6)

    def set_freq_correction(self, device, ppm):
        return self._set("freq_correction", ppm, ppm != self.settings["freq_correction"])

    def get_tuner_gain(self, device):
        return self.settings["tuner_gain"]

    def get_sample_rate(self, device):
        return self.settings["sample_rate"]

    def get_center_freq(self, device):
        return self.settings["center_freq"]

    def get_freq_correction(self, device):
        return self.settings["freq_correction"]

    def cancel_async(self, device):
        was, self.reading = self.reading, False
        return 0 if was else -2

    def read_async(self, device, callback, context, count, size):
        if size % 512:
            return -8
        self._heard, self.reading = queue.Queue(), True
        buffer, held = (ctypes.c_ubyte * size)(), b""  # one buffer, used again and again
        while self.reading and not self.unplugged:
            while not self._heard.empty() and len(held) < size:
                held += self._heard.get()
            if len(held) < size:
                time.sleep(0.002)
                continue
            ctypes.memmove(buffer, held, size)
            held = held[size:]
            callback(buffer, size, context)
        self.reading = False
        return -4 if self.unplugged else 0
