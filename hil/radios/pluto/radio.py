"""Streaming through a Pluto."""

import errno
import math
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

import numpy as np

from hil.dsp.arrays import Samples
from hil.errors import Fault, HilError
from hil.radios.base import Block, Driver, Feed, Output, Setup
from hil.radios.pluto import control, tuning
from hil.radios.pluto.watchdog import Watchdog
from hil.radios.sender import Sender

_STATUS_REGISTER = 0x80000088
_OVERFLOW, _UNDERFLOW = 4, 1
_ADC_FULL_SCALE, _DAC_FULL_SCALE = 2048, 32767
_FULL_OUTPUT_DBM = 7.0  # commonly quoted; not a data-sheet figure
_STARTING_S = 30.0  # the watchdog's patience until the first poll


class Pluto:
    tx_gains_db = (control.LOWEST_GAIN_DB, 0.0)

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._uri = control.check_uri(setup.device.uri, setup.section)
        self._context = context = control.connect(self._uri)
        self._phy, self._dac, self._adc = map(context.find_device, (control.PHY, control.DAC, control.ADC))
        self._sender: Sender | None = None
        self._watchdog: Watchdog | None = None
        self._live = self._broken = self._unconfirmed = self._snapshots = self._fresh = False
        self._tx_lock = threading.RLock()  # `mute` may come from any thread
        with self._talking("being configured"):
            control.silence(context)
            control.claim(context)
            self._sdr = tuning.attach(context, setup)
            self._calibration_mode = tuning.hold_calibration(context)
            try:
                self.stream = tuning.configure(context, self._sdr, setup)
            except HilError:
                self.close()
                raise
            # The range depends on the band, so it is read after tuning.
            self.rx_gains_db = control.limits(self._attribute("voltage0", False, "hardwaregain_available"))

    @contextmanager
    def _talking(self, doing: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # The traceback's frames hold the buffer. If the garbage collector came to free it, it
            # might free the context first, and the process would crash.
            traceback.clear_frames(error.__traceback__)
            if not isinstance(error, OSError):
                raise
            self._broken = True
            # libiio reports a radio that stopped answering as a broken pipe.
            silent = isinstance(error, ConnectionError | TimeoutError)
            if error.errno == errno.EBUSY:
                raise Fault(
                    f"the Pluto at {self._uri} is in use by another program; end that first"
                ) from None
            cause = "it stopped answering" if silent else error.strerror
            raise Fault(
                f"the Pluto at {self._uri} failed while {doing}: {cause}; check its cable and power"
            ) from None

    def _attribute(self, channel: str, output: bool, name: str) -> Any:
        return tuning.attribute(self._context, channel, output, name)

    def _flag(self, core: Any, bit: int) -> int:
        """Read and clear. The radio keeps no count, so 1 means at least once since the last look.

        A read is two commands, which is safe because each core is read from only one thread.
        """
        status = core.reg_read(_STATUS_REGISTER)
        if status & bit:
            core.reg_write(_STATUS_REGISTER, status)
        return int(bool(status & bit))

    def set_rx_gain(self, gain_db: float) -> float:
        with self._talking("setting its gain"):
            for index in range(self._setup.rx_channels):
                self._attribute(f"voltage{index}", False, "hardwaregain").value = str(round(gain_db))
            return control.number(self._attribute("voltage0", False, "hardwaregain"))

    def listen(self, snapshot_samples: int | None) -> None:
        """Only destroying the buffer empties the radio's queue, and makes a new size take effect."""
        setup, sdr = self._setup, self._sdr
        with self._talking("receiving"):
            sdr.rx_destroy_buffer()
            sdr.rx_enabled_channels = list(range(setup.rx_channels))
            sdr.rx_buffer_size = size = (snapshot_samples or setup.device.buffer_samples) // 2 * 2
            self._adc.set_kernel_buffers_count(1 if snapshot_samples else setup.device.buffer_count)
            self._context.set_timeout(int(1000 * (control.TIMEOUT_S + 2 * size / setup.sample_rate)))
        self._snapshots, self._fresh = bool(snapshot_samples), True

    def read(self) -> Block:
        with self._talking("receiving"):
            samples = np.atleast_2d(np.asarray(self._sdr.rx(), np.complex64)) * np.float32(
                1 / _ADC_FULL_SCALE
            )
            if self._snapshots:
                return Block(samples, "snapshot")
            # The flag is up from before the stream started.
            overflows, self._fresh = self._flag(self._adc, _OVERFLOW) * (not self._fresh), False
        return Block(samples, "overflow" if overflows else None, overflows)

    def _check_still_ours(self) -> None:
        off = self._live and control.number(self._attribute("altvoltage1", True, "powerdown"))
        if off or control.switched_off(self._context):
            raise Fault(f"the Pluto at {self._uri} was muted by another program; start again to transmit")

    def confirm_ours(self) -> None:
        with self._tx_lock, self._talking("being checked"):
            self._check_still_ours()

    def _go_live(self) -> None:
        self._check_still_ours()
        self._watchdog = self._watchdog or Watchdog(self._uri)
        self._watchdog.expect(_STARTING_S)
        self._live = True

    def calibrate(self) -> None:
        """Null the transmitter's image and carrier leak. This emits a tone, whatever the gain."""
        with self._tx_lock, self._talking("calibrating"):
            self._go_live()
            control.set_tx_oscillator(self._context, on=True)
            self._phy.attrs["calib_mode"].value = "tx_quad"
            self.mute()

    def _push(self, samples: Samples) -> None:
        # pyadi-iio casts without scaling or clipping, so that an overshoot would wrap around.
        codes = np.clip(
            np.rint(samples.view(np.float32) * _DAC_FULL_SCALE), -_DAC_FULL_SCALE, _DAC_FULL_SCALE
        )
        rows = codes.view(np.complex64)
        self._sdr.tx(rows[0] if len(rows) == 1 else list(rows))

    def send(self, feed: Feed, cyclic: bool) -> None:
        with self._tx_lock, self._talking("starting to transmit"):
            self.mute()
            for channel in self._dac.channels:
                if channel.scan_element:
                    channel.enabled = False  # a mask left from two channels would split one across both
            self._sdr.tx_enabled_channels = list(range(self._setup.tx_channels))
            self._sdr.tx_cyclic_buffer = cyclic
            self._dac.set_kernel_buffers_count(self._setup.device.buffer_count)
            self._go_live()
            # A stream starts with a burst of junk, so it starts with the oscillator off.
            for _ in range(1 if cyclic else self._setup.device.buffer_count):
                self._push(feed())
            if not cyclic:
                self._sender = Sender(lambda: self._push(feed()))
            self._flag(self._dac, _UNDERFLOW)
            control.set_tx_oscillator(self._context, on=True)

    def set_tx_gain(self, gain_db: float) -> float:
        with self._tx_lock, self._talking("setting its gain"):
            if self._live:
                control.set_tx_gain(
                    self._context, math.floor(gain_db * 4 + 1e-6) / 4, self._setup.tx_channels
                )
            return control.number(self._attribute("voltage0", True, "hardwaregain"))

    def poll(self, next_within_s: float) -> int:
        with self._tx_lock, self._talking("transmitting"):
            if not (self._live and self._watchdog):
                return 0
            self._watchdog.expect(next_within_s)
            if self._sender and self._sender.error:
                raise self._sender.error
            self._check_still_ours()
            return self._flag(self._dac, _UNDERFLOW) if self._sender else 0

    def _stop_sending(self) -> None:
        sender, self._sender = self._sender, None
        # A cancelled buffer stays busy on the radio for a while, so that is the last resort.
        if sender and not sender.stop(0.1 if self._broken else control.TIMEOUT_S):
            if buffer := self._sdr._txbuf:
                buffer.cancel()
            del buffer
            sender.stop(control.TIMEOUT_S)
        self._sdr.tx_destroy_buffer()  # closing the device would leave a loop running

    def _silence(self) -> bool:
        """True once the radio has confirmed it."""
        # After a time-out, late answers would be taken for those to new commands; only USB has no other way.
        if not self._broken or self._uri.startswith("usb:"):
            with suppress(OSError, ValueError):
                control.silence(self._context)
                self._stop_sending()
                control.silence(self._context)  # closing the buffer switched the tone generators back in
                return True
        self._broken = True
        try:
            control.switch_off(self._uri)
            return True
        except HilError:
            return False
        finally:
            self._stop_sending()

    def mute(self) -> None:
        with self._tx_lock:
            if self._live and self._watchdog:
                self._unconfirmed, self._live = not self._silence(), False
                with suppress(Fault):  # a watchdog that has gone has nothing left to do
                    self._watchdog.expect(math.inf)
                if self._unconfirmed:
                    self._watchdog.release(muted=False)
            if self._unconfirmed:
                raise Fault(
                    f"the Pluto at {self._uri} does not answer and may still be transmitting; "
                    "switch the amplifier off, then run `hil off`"
                )

    def close(self) -> None:
        try:
            self.mute()
            if self._watchdog:
                self._watchdog.release(muted=True)
            if not self._broken:
                with suppress(OSError):
                    self._phy.attrs["calib_mode"].value = self._calibration_mode
        finally:
            # Left to the garbage collector, a buffer can outlive its context and crash the process.
            self._sdr.rx_destroy_buffer()
            # USB admits one client, so the next must not have to wait for the collector either.
            self._sdr = self._context = self._phy = self._dac = self._adc = None


def _library() -> str:
    major, minor, _ = control.load_iio().version
    return f"libiio {major}.{minor}, pylibiio {version('pylibiio')}"


DRIVER = Driver(
    Pluto,
    max_input_dbm=2.5,
    # The filter that pyadi-iio loads has a gain of one half up to 20 MS/s, and of one above.
    output=Output(_FULL_OUTPUT_DBM, lambda rate: _FULL_OUTPUT_DBM - (6.0 if rate <= 20e6 else 0.0)),
    rx_full_scale_dbm=0.0,
    library=_library,
    scan=lambda: [f"{uri} ({name})" for uri, name in control.load_iio().scan_contexts().items()],
    switch_off=lambda setup: control.switch_off(control.check_uri(setup.device.uri, setup.section)),
)
