"""The ADALM-Pluto, through pyadi-iio. Run against an emulator only; never tried on hardware."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hil.dsp.arrays import Samples
from hil.errors import BadInput, Fault, HilError
from hil.radios import pluto_control as control
from hil.radios.base import Block, Driver, Feed, Origin, Setup, Stream
from hil.radios.sender import Sender
from hil.units import si

_STATUS_REGISTER = 0x80000088
_OVERFLOW, _UNDERFLOW = 4, 1
_LOWEST_RATE = 521e3
_ADC_FULL_SCALE, _DAC_FULL_SCALE = 2048, 32767


class Pluto:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._uri = control.check_uri(setup.radio.uri)
        self._context = control.connect(self._uri)
        self._phy, self._dac, self._adc = map(
            self._context.find_device, (control.PHY, control.DAC, control.ADC)
        )
        self._sender: Sender | None = None
        self._live = False
        self._tx_lock = threading.RLock()  # `mute` may come from any thread
        with self._talking("configuring it"):
            control.silence(self._context)
            self._sdr = self._attach()
            self.stream = self._configure()

    @contextmanager
    def _talking(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # libiio reports a radio that stopped answering as a broken pipe.
            cause = (
                "it stopped answering"
                if isinstance(error, BrokenPipeError | TimeoutError)
                else error.strerror
            )
            raise Fault(
                f"the Pluto at {self._uri} failed while {doing}: {cause}; check its cable and power"
            ) from None

    def _attach(self) -> Any:
        try:
            import adi
        except ImportError:
            raise BadInput("pyadi-iio is missing; run `pip install pyadi-iio pylibiio==0.25`") from None
        pairs = control.channel_pairs(self._context)
        wanted = max(self._setup.tx_channels, self._setup.rx_channels)
        if wanted > pairs:
            remedy = (
                "switch a rev C or D Pluto to 2T2R (firmware_configs/README.md)"
                if wanted == 2
                else "use a USRP"
            )
            raise BadInput(
                f"the scheme needs {wanted} channels and the Pluto at {self._uri} has {pairs}; {remedy}"
            )
        return (adi.ad9361 if pairs > 1 else adi.Pluto)(self._context)

    def _within(self, key: str, value: float, span: tuple[float, float], unit: str) -> None:
        if not span[0] <= value <= span[1]:
            low, high, got = (si(number, unit) for number in (*span, value))
            raise BadInput(f"radio.{key} must be from {low} to {high} on this Pluto, got {got}")

    def _attribute(self, channel: str, output: bool, name: str) -> Any:
        return self._phy.find_channel(channel, output).attrs[name]

    def _configure(self) -> Stream:
        setup, sdr, radio = self._setup, self._sdr, self._setup.radio
        top_rate = control.limits(self._attribute("voltage0", False, "sampling_frequency_available"))[1]
        self._within("sample_rate", radio.sample_rate, (_LOWEST_RATE, top_rate), "S/s")
        oscillator = control.limits(self._attribute("altvoltage0", True, "frequency_available"))
        self._within("frequency", radio.frequency, oscillator, "Hz")

        sdr.sample_rate = int(radio.sample_rate)
        sdr.rx_lo = sdr.tx_lo = int(radio.frequency)
        sdr.rx_rf_bandwidth = sdr.tx_rf_bandwidth = int(min(radio.bandwidth or radio.sample_rate, 40e6))
        for index in range(setup.rx_channels):
            self._attribute(f"voltage{index}", False, "gain_control_mode").value = "manual"
            self._attribute(f"voltage{index}", False, "hardwaregain").value = f"{radio.rx_gain_db or 30:.0f}"
        control.silence(self._context)  # a change of rate can reset the gain

        sdr.rx_enabled_channels = list(range(setup.rx_channels))
        sdr.rx_buffer_size = setup.snapshot_samples or radio.buffer_samples
        self._adc.set_kernel_buffers_count(1 if setup.snapshot_samples else radio.buffer_count)
        self._dac.set_kernel_buffers_count(radio.buffer_count)
        self._context.set_timeout(
            int(1000 * (control.TIMEOUT_S + 2 * sdr.rx_buffer_size / radio.sample_rate))
        )
        self._fresh = True
        origin: Origin = "emulated" if control.EMULATOR_MARK in self._context.attrs else "hardware"
        return Stream(origin, float(sdr.sample_rate), float(sdr.rx_lo), setup.rx_channels, 12)

    def _flag(self, core: Any, bit: int) -> int:
        """Read and clear. The radio keeps no count, so 1 means at least once since the last look."""
        status = core.reg_read(_STATUS_REGISTER)
        if status & bit:
            core.reg_write(_STATUS_REGISTER, status)
        return int(bool(status & bit))

    def read(self) -> Block:
        sender = self._sender
        with self._talking("transmitting"):
            if sender and sender.error:
                raise sender.error
        with self._talking("receiving"):
            samples = np.atleast_2d(np.asarray(self._sdr.rx(), np.complex64)) * np.float32(
                1 / _ADC_FULL_SCALE
            )
            if self._setup.snapshot_samples:
                return Block(samples, "snapshot")
            overflows = self._flag(self._adc, _OVERFLOW)
            underflows = self._flag(self._dac, _UNDERFLOW) if sender else 0
        if self._fresh:  # both flags are up from before the streams started
            self._fresh, overflows, underflows = False, 0, 0
        return Block(samples, "overflow" if overflows else None, overflows, underflows)

    def flush(self) -> None:
        self._sdr.rx_destroy_buffer()
        self._fresh = True

    def _push(self, samples: Samples) -> None:
        # pyadi-iio casts without scaling or clipping, so that an overshoot would wrap around.
        codes = np.clip(
            np.rint(samples.view(np.float32) * _DAC_FULL_SCALE), -_DAC_FULL_SCALE, _DAC_FULL_SCALE
        )
        rows = codes.view(np.complex64)
        self._sdr.tx(rows[0] if len(rows) == 1 else list(rows))

    def send(self, feed: Feed) -> None:
        with self._tx_lock, self._talking("starting to transmit"):
            self.mute()
            for channel in self._dac.channels:
                if channel.scan_element:
                    channel.enabled = False  # a mask left from two channels would split one across both
            self._sdr.tx_enabled_channels = list(range(self._setup.tx_channels))
            self._sdr.tx_cyclic_buffer = bool(self._setup.snapshot_samples)
            self._live = True
            self._push(feed())
            if not self._setup.snapshot_samples:
                self._sender = Sender(lambda: self._push(feed()))
            control.set_tx_oscillator(self._context, on=True)

    def set_tx_gain(self, gain_db: float) -> float:
        with self._tx_lock, self._talking("setting its gain"):
            if self._live:  # a mute from another thread wins
                control.set_tx_gain(self._context, np.floor(gain_db * 4) / 4, self._setup.tx_channels)
            return control.number(self._attribute("voltage0", True, "hardwaregain"))

    def _stop_sending(self) -> None:
        sender, self._sender = self._sender, None
        if sender and not sender.stop(0.3):
            if buffer := self._sdr._txbuf:
                buffer.cancel()
            del buffer
            sender.stop(control.TIMEOUT_S)
        self._sdr.tx_destroy_buffer()  # closing the device would leave a loop running

    def mute(self) -> None:
        with self._tx_lock:
            if not self._live:
                return
            try:
                try:
                    control.set_tx_gain(self._context, control.LOWEST_GAIN_DB)
                finally:
                    self._stop_sending()
                control.silence(self._context)
            except OSError:
                try:
                    control.switch_off(self._uri)
                except HilError:
                    raise Fault(
                        f"the Pluto at {self._uri} does not answer and may still be transmitting; "
                        "switch the amplifier off"
                    ) from None
            self._live = False

    def close(self) -> None:
        try:
            self.mute()
        finally:
            # Left to the garbage collector, a buffer can outlive its context and crash the process.
            self._sdr.rx_destroy_buffer()


DRIVER = Driver(Pluto, lowest_tx_gain_db=control.LOWEST_GAIN_DB)
