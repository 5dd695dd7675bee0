"""Streaming through a USRP."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from hil.dsp.arrays import Samples, as_samples
from hil.dsp.converters import quantise
from hil.errors import BadInput, Fault
from hil.radios.base import Block, Driver, Feed, Output, Setup
from hil.radios.sender import Sender
from hil.radios.usrp import tuning
from hil.radios.usrp.library import connect, first_line, load_uhd

_LEAD_S = 0.1  # channels start together only if they are told a time in the future
_TIMEOUT_S = 2.0
_FULL_OUTPUT_DBM = 20.0  # the most that a B2xx gives


@contextmanager
def _talking(uri: str | None, doing: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, LookupError, OSError) as error:
        raise Fault(f"the USRP at {uri} failed while {doing}: {first_line(error)}; check its cable") from None


class Usrp:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._uri = setup, setup.device.uri
        self._usrp = usrp = connect(self._uri, setup.section)
        self._uhd = load_uhd()
        self._sender: Sender | None = None
        self._tx_lock = threading.RLock()
        self._receiving = False
        self._next_tick: int | None = None
        with _talking(self._uri, "being configured"):
            self.stream = tuning.configure(self._uhd, usrp, setup)
            self.rx_gains_db = tuning.span(usrp.get_rx_gain_range(0))
            self.tx_gains_db = tuning.span(usrp.get_tx_gain_range(0)) if setup.tx_channels else (0.0, 0.0)
            # Made once, since some models crash after many; before the time, since a B210 resets that.
            # A B210 cannot send on two channels and receive on one, so any spare is received and dropped.
            self._rx: Any = setup.rx_channels and usrp.get_rx_stream(self._stream_arguments(setup.channels))
            self._tx: Any = setup.tx_channels and usrp.get_tx_stream(
                self._stream_arguments(setup.tx_channels)
            )
            usrp.set_time_now(self._uhd.types.TimeSpec(0.0))

    def _stream_arguments(self, channels: int) -> Any:
        arguments = self._uhd.usrp.StreamArgs("fc32", "sc16")
        arguments.channels = list(range(channels))  # appending would change a copy
        return arguments

    def _soon(self) -> Any:
        return self._usrp.get_time_now() + self._uhd.types.TimeSpec(_LEAD_S)

    def set_rx_gain(self, gain_db: float) -> float:
        with _talking(self._uri, "setting its gain"):
            for channel in range(self._setup.rx_channels):
                self._usrp.set_rx_gain(float(gain_db), channel)
            return float(self._usrp.get_rx_gain(0))

    def _receive(self, timeout_s: float) -> tuple[Samples, Any]:
        # UHD checks neither type nor strides: any other array is filled with garbage, or not at all.
        buffer = np.empty((self._setup.channels, self._setup.device.buffer_samples), np.complex64)
        metadata = self._uhd.types.RXMetadata()
        return buffer[: self._setup.rx_channels, : self._rx.recv(buffer, metadata, timeout_s)], metadata

    def listen(self, snapshot_samples: int | None) -> None:
        """A USRP has no loop memory and so gains nothing from snapshots: it always streams."""
        if self._receiving:
            self._receiving, types = False, self._uhd.types
            with _talking(self._uri, "receiving"):
                self._rx.issue_stream_cmd(types.StreamCMD(types.StreamMode.stop_cont))
                deadline = time.monotonic() + _TIMEOUT_S
                while self._receive(0.05)[1].error_code.name != "timeout" and time.monotonic() < deadline:
                    pass  # samples already on their way

    def _start_receiving(self) -> None:
        command = self._uhd.types.StreamCMD(self._uhd.types.StreamMode.start_cont)
        command.stream_now, command.time_spec = False, self._soon()
        self._rx.issue_stream_cmd(command)
        self._receiving, self._next_tick = True, None

    def read(self) -> Block:
        broken, code, deadline = False, "timeout", time.monotonic() + _TIMEOUT_S
        with _talking(self._uri, "receiving"):
            while time.monotonic() < deadline:
                if not self._receiving:
                    self._start_receiving()
                samples, metadata = self._receive(0.5)
                code = metadata.error_code.name
                self._receiving = code != "late"  # the start was missed, so nothing is coming
                broken |= code not in ("none", "timeout", "late")
                if samples.size:
                    # A B210 can lose samples with no error code; its timestamps still show it.
                    tick = metadata.time_spec.to_ticks(self.stream.sample_rate)
                    broken |= self._next_tick is not None and abs(tick - self._next_tick) > 1
                    self._next_tick = tick + samples.shape[1]
                    # Back onto the wire's 16-bit steps, so that a recording holds exactly these.
                    samples = quantise(samples * np.float32(32767 / 32768), 16)
                    return Block(samples, "overflow" if broken else None, int(broken))
        raise Fault(f"the USRP at {self._uri} delivers no samples ({code}); check its cable and power")

    def calibrate(self) -> None:
        """UHD calibrates as it tunes, and offers no way to hold that back."""

    def _push(self, samples: Samples, metadata: Any) -> None:
        while samples.shape[1]:
            sent = self._tx.send(as_samples(samples), metadata, _TIMEOUT_S)
            if not sent:
                raise RuntimeError("it takes no more samples")
            metadata.start_of_burst = metadata.has_time_spec = False
            samples = samples[:, sent:]

    def send(self, feed: Feed, cyclic: bool) -> None:
        with self._tx_lock, _talking(self._uri, "starting to transmit"):
            self.mute()
            metadata = self._uhd.types.TXMetadata()
            metadata.start_of_burst = metadata.has_time_spec = True
            metadata.time_spec = self._soon()
            self._sender = Sender(lambda: self._push(feed(), metadata))
        time.sleep(_LEAD_S)

    def set_tx_gain(self, gain_db: float) -> float:
        with self._tx_lock, _talking(self._uri, "setting its gain"):
            step = self._usrp.get_tx_gain_range(0).step() or 0.25
            for channel in range(self._setup.tx_channels if self._sender else 0):
                self._usrp.set_tx_gain(float(np.floor(gain_db / step + 1e-6) * step), channel)
            return float(self._usrp.get_tx_gain(0))

    def confirm_ours(self) -> None:
        """Only one program can have a USRP open."""

    def poll(self, next_within_s: float) -> int:
        """No watchdog is needed: with no host to feed it, a USRP has nothing to send."""
        with self._tx_lock, _talking(self._uri, "transmitting"):
            if self._sender and self._sender.error:
                raise self._sender.error
            message, troubles = self._uhd.types.TXAsyncMetadata(), 0
            while self._sender and troubles < 1000 and self._tx.recv_async_msg(message, 0.0):
                troubles += message.event_code.name != "burst_ack"
            return troubles

    def mute(self) -> None:
        with self._tx_lock:
            sender, self._sender = self._sender, None
            if sender is None:
                return
            with _talking(self._uri, "being muted, so switch the amplifier off"):
                try:
                    tuning.lowest_tx_gains(self._usrp)
                finally:
                    stopped = sender.stop(2 * _TIMEOUT_S)
                if stopped:  # a streamer takes one thread at a time
                    metadata = self._uhd.types.TXMetadata()
                    metadata.end_of_burst = True
                    self._tx.send(np.zeros((self._setup.tx_channels, 0), np.complex64), metadata, 0.5)

    def close(self) -> None:
        try:
            self.mute()
        finally:
            with suppress(Fault):  # a radio that has gone is not receiving
                self.listen(None)
            self._rx = self._tx = self._usrp = None


def _switch_off(setup: Setup) -> None:
    raise BadInput(
        "a USRP falls silent when the program that feeds it ends, and opening it could emit a calibration "
        "burst; end that program instead"
    )


def _library() -> str:
    uhd = load_uhd()
    return f"UHD {getattr(uhd, '__version__', '(version not stated)')}"


DRIVER = Driver(
    Usrp,
    max_input_dbm=-15.0,
    output=Output(_FULL_OUTPUT_DBM, lambda _: _FULL_OUTPUT_DBM, when_opened=True),
    own_keys=("clock_source", "rx_antenna"),
    library=_library,
    scan=lambda: [address.to_string() for address in load_uhd().find("")],
    switch_off=_switch_off,
)
