"""A live bench: opens its radios muted, arms them when told to, and mutes them on every way out."""

import threading
import time
from dataclasses import replace

import numpy as np

from hil import radios
from hil.bench import Bench
from hil.dsp.arrays import Samples
from hil.engine.changes import LIVE_KEYS, describes_wiring, retunes
from hil.engine.drive import Drive
from hil.engine.port import Port
from hil.engine.source import Tap, Taps
from hil.engine.stations import Stations, full_scale_dbm, power_budget
from hil.engine.supervision import check_cancelled, supervisor
from hil.engine.waveform import Waveform
from hil.errors import BadInput, TooFewChannels
from hil.measure.report import Report
from hil.radios import budget
from hil.radios.base import Block, Transceiver
from hil.schemes.base import Feedback

_RAMP_STEP_DB, _RAMP_STEP_S = 10.0, 0.005
_POLL_EVERY_S = 0.1
_HUNG_AFTER_S, _BUSY_S = 5.0, 60.0
_PEAK_DBFS = -8.0


class Rig:
    def __init__(self, bench: Bench, transmit: bool = False, peak_dbfs: float | None = None) -> None:
        """`transmit` arms nothing. It says that `arm` will follow: an unsafe bench is refused at once.

        `peak_dbfs` is where the first arming should put the received peaks, if not where a run wants them.
        """
        self._peak_dbfs = peak_dbfs
        self.transmitting = self.calibrating = self._wanted = False
        self._lock = threading.RLock()  # keeps a mute from slipping between a check and the send after it
        self._polled = self._armed_at = 0.0
        self._underflows = 0
        waveform = Waveform(bench)
        if transmit and bench.radio.role == "receive":
            raise BadInput(
                "radio.role is receive, which never transmits; leave out --transmit or change the role"
            )
        self._open(bench, waveform, transmit)
        if watching := supervisor():
            watching.source = self

    def _open(self, bench: Bench, waveform: Waveform, transmit: bool = False) -> None:
        output = radios.driver(bench.radio.driver).output
        if transmit or (output and output.when_opened and bench.radio.role != "receive"):
            budget.check(power_budget(bench, waveform.form.layout.channels))
        waveform.rehearse()
        try:
            self._stations = stations = Stations(bench, waveform)
        except TooFewChannels as short:
            if short.available > 1 or bench.radio.channels or not bench.scheme.ONE_CHANNEL_WILL_DO:
                raise
            bench = bench.changed({"radio.channels": 1})
            self._open(bench, Waveform(bench))
            return
        self.bench, self.waveform = bench, waveform
        self._gain_db: float | None = None
        self.calibrated = False
        try:
            for port in stations.ports.values():
                if stations.transmitter:
                    port.measure_floor(self._cyclic)
                else:  # the other end may be on the air already, so there is no floor to measure
                    port.settle_gain(_PEAK_DBFS, self._cyclic, ignore_below_dbfs=-40)
            self._restart_ports()
            if stations.simulated:
                self.arm()
        except BaseException:
            self.close()
            raise

    @property
    def _cyclic(self) -> bool:
        return self.bench.radio.mode == "cyclic"

    @property
    def paced(self) -> bool:
        return not self._stations.simulated

    @property
    def backlog(self) -> float:
        return max((port.backlog for port in self._stations.ports.values()), default=0.0)

    @property
    def taps(self) -> Taps:
        stations = self._stations
        sent_rate = (
            stations.transmitter.stream.sample_rate if stations.transmitter else self.bench.radio.sample_rate
        )
        receiver, monitor = (
            Tap(p.radio.stream, p.floor) if p else None for p in (stations.receiver, stations.monitor)
        )
        origins = {radio.stream.origin for radio in stations.opened.values()}
        return Taps("emulated" if "emulated" in origins else origins.pop(), sent_rate, receiver, monitor)

    def _restart_ports(self) -> None:
        snapshot = self.waveform.snapshot_samples
        for port in self._stations.ports.values():
            port.restart(snapshot and int(snapshot * port.radio.stream.sample_rate / self.taps.sent_rate))

    def attend(self) -> None:
        if self._stations.transmitter and time.monotonic() - self._polled > _POLL_EVERY_S:
            self._polled = time.monotonic()
            self._underflows += self._stations.transmitter.poll(_HUNG_AFTER_S)

    def read(self) -> tuple[Block | None, Block | None]:
        self.attend()
        stations, underflows, self._underflows = self._stations, self._underflows, 0
        monitored = stations.monitor.read(0.0 if stations.receiver else 0.05) if stations.monitor else None
        if stations.receiver:
            # Never wait on one radio while the other's queue is filling.
            block = stations.receiver.read(0.0 if monitored and monitored.samples.size else 0.02)
        else:
            time.sleep(0.0 if stations.monitor else 0.02)
            block = Block(np.zeros((0, 0), np.complex64))
        return replace(block, underflows=underflows), monitored

    def advance(self) -> None:
        """Its samples have no end."""

    def settle_again(self) -> None:
        """Let the next arming choose the receive gains afresh, for another drive."""
        for port in self._stations.ports.values():
            port.settled = port.fixed

    def _transmitter(self) -> Transceiver:
        if self._stations.transmitter is None:
            raise BadInput("radio.role is receive, which never transmits; change the role to arm")
        return self._stations.transmitter

    def _levels(self, bench: Bench) -> budget.Levels:
        radio = self._transmitter()
        scale_dbm = full_scale_dbm(bench, radio.stream.sample_rate)
        return budget.Levels(bench.radio, bench.amplifier, bench.drive, radio.tx_gains_db, scale_dbm)

    def power_budget(self, bench: Bench | None = None) -> list[budget.Point]:
        """With the mean power at the bench's drive, which must be one that the radio can give."""
        bench = bench or self.bench
        levels = self._levels(bench)
        return power_budget(bench, self.waveform.form.layout.channels, levels.mean_dbm(levels.gain_db()))

    def least_ibo_db(self, bench: Bench) -> float | None:
        return self._levels(bench).ibo_db(self._transmitter().tx_gains_db[1])

    def confirm_ours(self) -> None:
        self._transmitter().confirm_ours()

    def gain_below(self, margin_db: float) -> float:
        """A transmit gain this far under the bench's own, or the lowest there is."""
        return max(self._levels(self.bench).gain_db() - margin_db, self._transmitter().tx_gains_db[0])

    def calibrate(self) -> None:
        """The last step with the amplifier off. It may radiate, so it is part of arming."""
        check_cancelled()  # after `arm` has said that it wants to transmit, so that no cancel slips between
        if not self._stations.simulated:
            budget.check(self.power_budget())
        if not self.calibrated:
            self.calibrating = True
            try:
                self._transmitter().calibrate()
            finally:
                self.calibrating = False
            self.calibrated = True

    def arm(self) -> None:
        self._wanted = True
        self._start()

    def _start(self) -> None:
        try:
            self._bring_up()
        except BaseException:
            self.mute()  # an arming that failed must not linger, for a later change to carry out
            raise

    def _bring_up(self) -> None:
        self.calibrate()
        for port in self._stations.ports.values():
            port.restart()
        self._ramp_up()
        ibo_db = self.drive.ibo_db or 0.0
        # An amplifier that is backed off may yet be driven harder, so leave room for that.
        peak_dbfs = self._peak_dbfs or _PEAK_DBFS - float(np.clip(ibo_db - 6, 0, 10))
        ports = self._stations.ports.values() if self.transmitting else ()
        if moved := [port for port in ports if port.settle_gain(peak_dbfs, self._cyclic)]:
            self._silence()
            for port in moved:
                port.measure_floor(self._cyclic)
            self._ramp_up()
        self._restart_ports()

    def _ramp_up(self) -> None:
        """Load the waveform at the lowest gain, then raise it in steps."""
        radio, feed = self._transmitter(), self.waveform.feed()
        with self._lock:
            if not self._wanted:
                return
            self.transmitting = True
            radio.send(feed, self._cyclic)
        if not self._stations.simulated:
            target_db = self._levels(self.bench).gain_db()
            for step_db in [*np.arange(target_db, radio.tx_gains_db[0], -_RAMP_STEP_DB)[:0:-1], target_db]:
                self._gain_db = radio.set_tx_gain(float(step_db))
                time.sleep(_RAMP_STEP_S)
        self._armed_at = time.monotonic()

    def feed_back(self, feedback: Feedback) -> None:
        self.waveform.adapt(feedback)
        if self._cyclic and self.transmitting:  # a stream picks it up by itself; a loop must be loaded again
            self._transmitter().poll(_BUSY_S)
            self._silence()
            self._start()

    def _silence(self) -> None:
        with self._lock:
            self._stations.mute()
            self.transmitting = False

    def mute(self) -> None:
        self._wanted = False
        self._silence()

    @property
    def drive(self) -> Drive:
        real = self.paced and self._stations.transmitter
        return Drive(self.bench, self._levels(self.bench) if real else None, self._gain_db)

    @property
    def feedback(self) -> Port:
        """The best view of the amplifier's output."""
        if not (port := self._stations.monitor or self._stations.receiver):
            raise BadInput(
                "radio.role is transmit, so nothing hears the amplifier; use both, or add a [monitor]"
            )
        return port

    def look(self, count: int) -> Samples:
        """At least this many unbroken samples from the feedback, outside a run."""
        check_cancelled()
        self._transmitter().poll(_HUNG_AFTER_S + 3 * count / self.feedback.radio.stream.sample_rate)
        return self.feedback.look(snapshots=True, count=count)[0]

    def figures(self) -> Report:
        stations, bench = self._stations, self.bench
        facts = stations.facts()
        if self._gain_db is not None:
            facts["radio"]["tx_gain_db"] = self._gain_db
        ibo_db = self.drive.ibo_db if stations.transmitter else None
        doubts = {
            "the transmitter is muted": stations.transmitter and not self.transmitting,
            "the amplifier's input was not checked; set amplifier.max_input_dbm": (
                self.paced and bench.amplifier.present and bench.amplifier.max_input_dbm is None
            ),
            "the DAC clipped, which adds its own distortion; lower drive.level_dbfs": self.waveform.clipped,
            "with no noise floor when only receiving, ACLR may be noise": not stations.transmitter,
            "drive.ibo_db is ignored without amplifier.input_saturation_dbm": (
                self.transmitting and ibo_db is None and bench.drive.ibo_db is not None
            ),
            "the back-off rests on the radio's nominal output; measure it and set radio.full_scale_dbm": (
                self.paced and ibo_db is not None and bench.radio.full_scale_dbm is None
            ),
        }
        warnings = [warning for radio in stations.opened.values() for warning in radio.stream.warnings]
        if bench.drive.dpd and self.waveform.predistorter and (self._gain_db is not None or not self.paced):
            now = self.drive.conditions(self.taps, self.waveform.form.layout.bandwidth)
            differences = self.waveform.predistorter.trained.differences(now)
            warnings += [
                f"drive.dpd was trained at {difference}; train it again" for difference in differences
            ]
        figures = {
            "ibo_db": ibo_db,
            "radios": facts if self.paced else None,
            "warnings": warnings + [text for text, applies in doubts.items() if applies],
        }
        if not stations.receiver:
            sent = (time.monotonic() - self._armed_at) * self.taps.sent_rate * self.transmitting
            figures["frames_sent"] = int(sent / self.waveform.form.length)
        return figures

    def change(self, bench: Bench) -> None:
        changed = self.bench.differences(bench)
        if self._stations.transmitter:
            self._stations.transmitter.poll(_BUSY_S)  # what follows may have to compile
        if self.paced and self._wanted and (wiring := list(filter(describes_wiring, changed))):
            raise BadInput(f"{min(wiring)} cannot change while transmitting; mute first")
        if changed <= bench.analysis_keys:
            self.bench = bench
            return
        self.load(bench, Waveform(bench), afresh=True)

    def load(self, bench: Bench, waveform: Waveform, afresh: bool = False) -> None:
        """Unless `afresh`, a twin whose drive is unchanged keeps its receiver's gain, as a radio would."""
        changed = self.bench.differences(bench)
        retuned = set(filter(retunes, changed))
        if len({(w.form.layout.channels, w.form.layout.receivers) for w in (waveform, self.waveform)}) > 1:
            retuned.add("the number of channels")
        if retuned and self.paced and self.transmitting and self.bench.amplifier.present:
            raise BadInput(
                f"{min(retuned)} cannot change while armed with an amplifier, because the radio would "
                "calibrate at full power; mute first"
            )
        if retuned or (not self.paced and (afresh or changed - LIVE_KEYS - {"drive.dpd"})):
            self._reopen(bench, waveform)
            return
        if self._wanted:
            budget.check(self.power_budget(bench))
        self._silence()
        waveform.rehearse()
        self.bench, self.waveform, self._gain_db = bench, waveform, None
        self._restart_ports()
        if self._wanted:
            self._start()

    def _reopen(self, bench: Bench, waveform: Waveform) -> None:
        """A real radio is left muted: the operator armed the old settings, not these."""
        before = (self.bench, self.waveform)
        self.close()
        try:
            self._open(bench, waveform)
        except BadInput:
            self._open(*before)
            raise

    def close(self) -> None:
        try:
            self.mute()
        finally:
            self._stations.close()
