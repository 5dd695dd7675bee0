"""An RTL-SDR, through pyrtlsdr: one channel, receive only. Never tried on hardware."""

import queue
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from hil.errors import BadInput, Fault
from hil.radios.base import Block, Driver, Setup, Stream
from hil.recording.samples import SampleType
from hil.units import si

_UINT8 = SampleType.named("cu8")
_READ_STEP_BYTES = 16384  # other sizes make USB errors
_QUEUED_BUFFERS = 64
_TIMEOUT_S = 2.0
_TUNERS = {1: ("E4000", 52e6, 2200e6), 5: ("R820T", 24e6, 1766e6), 6: ("R828D", 24e6, 1766e6)}


def _load() -> Any:
    try:
        from rtlsdr import rtlsdr
    except (ImportError, OSError, AttributeError) as error:
        raise BadInput(
            f"pyrtlsdr cannot be loaded ({error}); run `pip install pyrtlsdr pyrtlsdrlib`"
        ) from None
    return rtlsdr


class RtlSdr:
    def __init__(self, setup: Setup) -> None:
        self._setup, device, rate = setup, setup.device, setup.sample_rate
        # pyrtlsdr closes the device on any bad value, so each is checked before it is written.
        address = re.fullmatch(r"serial=(\S+)|index=(\d{1,3})", device.uri or "")
        if not address:
            got = "is not set" if device.uri is None else f"{device.uri!r} is not an RTL-SDR's address"
            raise BadInput(f"{setup.section}.uri {got}; give one such as serial=00000001 or index=0")
        setup.check_channels(1, "RTL-SDR", "use another radio")
        if not 225e3 < rate <= 300e3:
            setup.check("sample_rate", rate, (900001, 3.2e6), "S/s", "RTL-SDR")
        self._reader: threading.Thread | None = None
        with self._talking("being opened"):
            self._sdr = sdr = _load().RtlSdr(device_index=int(address[2] or 0), serial_number=address[1])
            tuner, *tuning = _TUNERS.get(sdr.get_tuner_type(), ("unknown", 22e6, 1100e6))
            try:
                setup.check("frequency", setup.frequency, (tuning[0], tuning[1]), "Hz", "RTL-SDR")
            except BadInput:
                sdr.close()
                raise
            sdr.set_bias_tee(False)
            sdr.set_agc_mode(False)
            if device.correction_ppm:  # writing the value it has, or reading a negative one, is an error
                sdr.freq_correction = device.correction_ppm
            sdr.sample_rate, sdr.center_freq = rate, setup.frequency
            self.rx_gains_db = (min(sdr.valid_gains_db), max(sdr.valid_gains_db))
            facts: dict[str, str | float] = {
                "model": f"RTL-SDR, {tuner}",
                "frequencies": " to ".join(map(si, tuning)),
            }
            warnings = ("above 2.4 MS/s an RTL-SDR may lose samples, and never reports it",) * (rate > 2.4e6)
            self.stream = Stream("hardware", sdr.sample_rate, float(sdr.center_freq), 1, 8, facts, warnings)

    @contextmanager
    def _talking(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Fault(
                f"the RTL-SDR at {self._setup.device.uri} failed while {doing}: {error}; "
                "check its cable, and that no TV driver or other program holds it"
            ) from None

    def set_rx_gain(self, gain_db: float) -> float:
        self.listen(None)  # the tuner cannot be spoken to during a read
        with self._talking("setting its gain"):
            self._sdr.gain = gain_db
            return float(self._sdr.gain)

    def _stream(self, blocks: "queue.Queue[Block | OSError]", stop: threading.Event) -> None:
        """Reads that are always queued in the library; with one at a time, samples would fall between."""
        dropped, first = 0, True

        def deliver(data: Any, _: object) -> None:
            nonlocal dropped, first
            if stop.is_set():
                self._sdr.cancel_read_async()  # from here it cannot come before the read has begun
            elif first:
                first = False  # stale, from before the start
            elif blocks.qsize() >= _QUEUED_BUFFERS:
                dropped += 1
            else:
                blocks.put(Block(_UINT8.decode(bytes(data), 1), "overflow" if dropped else None, dropped))
                dropped = 0

        size = max(1, 2 * self._setup.device.buffer_samples // _READ_STEP_BYTES) * _READ_STEP_BYTES
        try:
            self._sdr.read_bytes_async(deliver, size)
            blocks.put(OSError("the stream ended"))
        except OSError as error:
            blocks.put(error)

    def listen(self, snapshot_samples: int | None) -> None:
        reader, self._reader = self._reader, None
        if reader:
            self._stop.set()
            reader.join(_TIMEOUT_S)
            if reader.is_alive():
                with suppress(OSError):
                    self._sdr.cancel_read_async()
                reader.join(_TIMEOUT_S)

    def read(self) -> Block:
        if self._reader is None:
            self._blocks: queue.Queue[Block | OSError] = queue.Queue()
            self._stop: threading.Event = threading.Event()
            self._reader = threading.Thread(target=self._stream, args=(self._blocks, self._stop), daemon=True)
            self._reader.start()
        wait_s = _TIMEOUT_S + 2 * self._setup.device.buffer_samples / self.stream.sample_rate
        with self._talking("receiving"):
            try:
                block = self._blocks.get(timeout=wait_s)
            except queue.Empty:
                block = OSError("no samples arrive")
            if isinstance(block, OSError):
                raise block
        return block

    def close(self) -> None:
        self.listen(None)
        self._sdr.close()


def _library() -> str:
    _load()
    return f"pyrtlsdr {version('pyrtlsdr')}"


DRIVER = Driver(
    RtlSdr,
    max_input_dbm=10.0,
    own_keys=("correction_ppm",),
    library=_library,
    scan=lambda: [f"serial={serial}" for serial in _load().RtlSdr.get_device_serial_addresses()],
)
