"""Steps an amplifier's drive up until it saturates, and fits a model there."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hil import radios
from hil.amplifier.storage import save_model
from hil.bench import Bench
from hil.dsp.arrays import Samples, as_samples, mean_power, power
from hil.dsp.converters import limited
from hil.engine.rig import Rig
from hil.errors import BadInput, PoorCapture
from hil.experiments.figures import Figures
from hil.experiments.fit import Shape, fit_and_score
from hil.experiments.levels import receiver_offset_db
from hil.experiments.probe import Probe, probing
from hil.measure.report import Report, new_report
from hil.measure.transfer import Transfer
from hil.units import amplitude, db

_PAPR_DB, _PEAK_DBFS = 6.0, -3.0
_SAMPLES = 1 << 15
_UNDER_SATURATION_DB, _UNDER_DAMAGE_DB = 25.0, 45.0  # where the first step's peaks are
_LINEAR_DB = 0.3
_SAME_DB = 0.5
_KEPT_DB = 7.0  # of each step, down from its peak


def probe_signal(width: float, count: int) -> Samples:
    """A loop of noise of unit power, `width` sample rates wide, clipped and filtered to even peaks."""
    band = np.abs(np.fft.fftfreq(count)) < width / 2
    samples = np.random.default_rng(0).standard_normal(2 * count).view(complex)
    for _ in range(30):
        samples = np.fft.ifft(np.fft.fft(samples) * band)
        samples = limited(samples / np.sqrt(mean_power(samples)), amplitude(_PAPR_DB))
    return as_samples(samples)


@dataclass
class _Staircase:
    """Inputs are in dBm, and outputs in dBFS at a receive gain of 0 dB."""

    probe: Probe
    on_step: Callable[[Transfer, float], None]
    inputs: list[Samples] = field(default_factory=list)
    outputs: list[Samples] = field(default_factory=list)
    small_signal_db: float = 0.0
    _trim: float = 1.0  # for the receiver's gain steps not being what it says

    def capture(self, signal: Samples, peak_dbm: float) -> tuple[Samples, Samples]:
        bench = self.probe.rig.drive.at(peak_dbm - _PAPR_DB)
        heard = self.probe.capture(signal, signal, bench)
        if heard.peak_dbfs > -9 and not (port := self.probe.rig.feedback).fixed:
            port.lower_gain(15)
            before, heard = heard, self.probe.capture(signal, signal, bench)
            self._trim *= np.sqrt(mean_power(before.output) / mean_power(heard.output))
        return signal * amplitude(self.probe.rig.drive.input_dbm), heard.output * self._trim

    def highest_good(self, signal: Samples, peak_dbm: float, warnings: list[str]) -> tuple[Samples, Samples]:
        """A poor capture now must not cost the whole climb."""
        for lower_db in (0, 2):
            try:
                return self.capture(signal, peak_dbm - lower_db)
            except PoorCapture as poor:
                warnings.append(f"the model stops {lower_db + 2} dB short of the curve's top: {poor}")
        return self.capture(signal, peak_dbm - 4)

    def climb(self, signal: Samples, peak_dbm: float, limit_dbm: float, warnings: list[str]) -> Transfer:
        first_dbm = peak_dbm
        while True:
            try:
                x, y = self.capture(signal, peak_dbm)
            except PoorCapture as poor:
                if not self.inputs:
                    raise PoorCapture(
                        f"with peaks of {peak_dbm:.0f} dBm in, {poor}, or change --start"
                    ) from None
                warnings.append(f"stepping stopped at peaks of {peak_dbm:.1f} dBm: {poor}")
                return self._curve()
            kept = power(x) > power(x).max() * amplitude(-2 * _KEPT_DB)
            own = Transfer.of(x, y, 1, 15)
            if not self.inputs:
                self.small_signal_db = own.small_signal_db
                if own.small_signal_db - own.gain_db[-1] > _LINEAR_DB:
                    raise PoorCapture(
                        f"it compresses already, at peaks of {peak_dbm:.0f} dBm; give a lower --start"
                    )
            else:  # each capture has a phase of its own, so join it to the curve so far
                shared = kept & (power(x) < power(self.inputs[-1]).max())
                curve = self._curve()
                turn = np.interp(10 * np.log10(power(x[shared])), curve.input_db, np.radians(curve.phase_deg))
                y = y * np.exp(-1j * np.angle(np.vdot(x[shared] * np.exp(1j * turn), y[shared])))
            self.inputs.append(x[kept])
            self.outputs.append(y[kept])
            curve = self._curve()
            expected_db = min(limit_dbm - first_dbm, _UNDER_DAMAGE_DB) + 4  # the fit follows
            self.on_step(curve, min((peak_dbm - first_dbm) / expected_db, 0.9))
            if curve.saturated_at() is not None or peak_dbm >= limit_dbm:
                return curve
            linear = self.small_signal_db - curve.gain_db[-1] < _LINEAR_DB
            peak_dbm = min(peak_dbm + (2 if linear else 1), limit_dbm)

    def _curve(self) -> Transfer:
        return Transfer.of(np.concatenate(self.inputs), np.concatenate(self.outputs), 0.25, 120)


def _peak_span_dbm(rig: Rig, start_dbm: float | None, limit_dbm: float | None) -> tuple[float, float]:
    """Of the first step, and of the last that is allowed."""
    amplifier, (lowest, highest) = rig.bench.amplifier, (one + _PAPR_DB for one in rig.drive.inputs_dbm)
    saturation_dbm = amplifier.input_saturation_dbm if rig.paced else 0.0
    top = min(
        one for one in (highest, amplifier.max_input_dbm if rig.paced else None, limit_dbm) if one is not None
    )
    first = (
        top - _UNDER_DAMAGE_DB if saturation_dbm is None else min(saturation_dbm, top) - _UNDER_SATURATION_DB
    )
    if top < lowest + 10:
        raise BadInput(
            f"peaks are limited to {top:g} dBm, and the radio starts at {lowest:g}; add input attenuation"
        )
    return min(max(first if start_dbm is None else start_dbm, lowest), top), top


def characterise(
    bench: Bench,
    arm: Callable[[Rig], None],
    model_path: Path,
    shape: Shape,
    span_dbm: tuple[float | None, float | None],
    note: str,
    on_step: Callable[[Transfer, float], None] = lambda *_: None,
) -> tuple[Report, Figures]:
    """`span_dbm` is the operator's own first and highest peak input, where given.

    `on_step` gets the curve so far, and roughly the share done.
    """
    real = not radios.driver(bench.radio.driver).simulated
    if real and bench.amplifier.present and bench.amplifier.max_input_dbm is None:
        raise BadInput(
            "amplifier.max_input_dbm is not set; stepping the drive up needs it, from the data sheet"
        )
    own = bench.changed({"drive.dpd": None, "drive.level_dbfs": _PEAK_DBFS - _PAPR_DB})
    with probing(own, arm, peak_dbfs=-24) as probe:
        rig, warnings, probe.least_snr_db = probe.rig, list[str](), 20
        first_dbm, top_dbm = _peak_span_dbm(rig, *span_dbm)
        width, stairs = rig.waveform.form.layout.bandwidth, _Staircase(probe, on_step)
        offset_db = receiver_offset_db(rig, warnings)
        # A narrow signal shows the curve without the blur of memory; the model needs the whole channel.
        curve = stairs.climb(probe_signal(width / 8, _SAMPLES), first_dbm, top_dbm, warnings)
        saturation_dbm, compression_dbm = curve.saturated_at(), curve.compressed_at(stairs.small_signal_db)
        reached_dbm = min(db(float(power(stairs.inputs[-1]).max())), top_dbm)
        wanted_dbm = reached_dbm if saturation_dbm is None else saturation_dbm
        x, y = stairs.highest_good(probe_signal(width, 2 * _SAMPLES), wanted_dbm, warnings)
        report = new_report(source=rig.taps.origin, bench=bench.tables(), sample_rate=rig.taps.sent_rate)
        report.update(radios=rig.figures()["radios"], file=str(model_path), warnings=warnings)

    def output_dbm(input_dbm: float | None) -> float | None:
        return None if input_dbm is None or offset_db is None else curve.output_db(input_dbm) + offset_db

    fit = fit_and_score(x, y * amplitude(offset_db or 0.0), shape, report)
    if saturation_dbm is None:
        warnings.append(
            f"it did not saturate by peaks of {reached_dbm:.1f} dBm, so the model's back-off is from there"
        )
    elif abs((own_dbm := db(fit.input_limit**2)) - saturation_dbm) < _SAME_DB:
        saturation_dbm = own_dbm  # so that a back-off means just the same on the bench and on its twin
    else:
        warnings.append(f"this model saturates at {own_dbm:.1f} dBm, and the twin's back-off is from there")
    measured = {
        "gain_db": None if offset_db is None else stairs.small_signal_db + offset_db,
        "input_p1db_dbm": compression_dbm,
        "output_p1db_dbm": output_dbm(compression_dbm),
        "input_saturation_dbm": saturation_dbm,
        "output_saturation_dbm": output_dbm(saturation_dbm),
    }
    zero_db = -stairs.small_signal_db if offset_db is None else offset_db
    curve = Transfer(curve.input_db, curve.gain_db + zero_db, curve.phase_deg - curve.phase_deg[0])
    report.update(measured, highest_input_dbm=reached_dbm, curve=curve.figures())
    facts = {"source": report["source"], "frequency": bench.radio.frequency, **measured}
    save_model(
        model_path,
        fit,
        note=note,
        sample_rate=report["sample_rate"],
        nmse_db=round(report["nmse_db"], 2),
        measured=facts,
    )
    return report, Figures(
        f"{model_path.name}, {report['source']}", input_unit="dBm", curves={"Measured": curve}
    )
