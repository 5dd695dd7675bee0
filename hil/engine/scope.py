"""What plots build up from one view to the next. It runs on the viewer's thread, never on the radio's."""

from collections import deque

import numpy as np

from hil.dsp.arrays import Reals, Samples, as_samples, power
from hil.engine.snapshot import View
from hil.measure.ccdf import Ccdf
from hil.measure.spectrum import Spectrum
from hil.measure.transfer import Transfer
from hil.schemes.projection import Chart, Series

AVERAGES = (1, 8, 64, 256)  # frames
_MOST_SAMPLES, _DOTS = 1 << 15, 400
_SPAN_DB = 20.0
_CCDF_DB = np.arange(0, 14, 0.1)


def _at_unit_power(samples: Samples) -> Samples:
    return as_samples(samples / np.sqrt(power(samples).mean(axis=1, keepdims=True) + 1e-30))


class Scope:
    """For one set of settings."""

    def __init__(self) -> None:
        self._spectra: deque[Spectrum] = deque(maxlen=max(AVERAGES))
        self._locked = False
        self.held: Reals | None = None  # (channels, bins): the most power that each bin has had
        self._received, self._drive = Ccdf(), Ccdf()

    def add_spectra(self, view: View) -> None:
        if (locked := view.decisions is not None) != self._locked:  # noise must not be averaged into a signal
            self._locked = locked
            self._spectra.clear()
        last = self._spectra[-1] if self._spectra else None
        seen = max((count for count, one in enumerate(view.spectra, 1) if one is last), default=0)
        for spectrum in view.spectra[seen:]:
            self._spectra.append(spectrum)
            self.held = spectrum.power if self.held is None else np.maximum(self.held, spectrum.power)

    def averaged(self, frames: int) -> Spectrum | None:
        return Spectrum.mean(list(self._spectra)[-frames:])

    def add_frame(self, view: View, ibo_db: float | None) -> tuple[Chart, Chart, Chart] | None:
        """The CCDF with the newest frame added, and that frame's AM/AM and AM/PM."""
        if not (view.decisions and view.payloads):
            return None
        drive, heard = view.payloads()
        heard = heard[:, :_MOST_SAMPLES]
        self._received.add(_at_unit_power(heard))
        curves = [Series("received", _CCDF_DB, self._received.shares(_CCDF_DB))]
        gain: tuple[Series, ...] = ()
        phase: tuple[Series, ...] = ()
        if drive is not None:
            drive = _at_unit_power(drive[:, :_MOST_SAMPLES])
            self._drive.add(drive)
            curves.append(Series(view.drive_name, _CCDF_DB, self._drive.shares(_CCDF_DB)))
            gain, phase = _transfer(drive, heard, -(ibo_db or 0.0))
        curves.append(Series("Gaussian", _CCDF_DB, np.exp(-(10 ** (_CCDF_DB / 10)))))
        note = "" if gain else "Not measured: the precoder's drive is unknown"
        return envelope_charts(tuple(curves), gain, phase, ibo_db, note)


def envelope_charts(
    shares: tuple[Series, ...] = (),
    gain: tuple[Series, ...] = (),
    phase: tuple[Series, ...] = (),
    ibo_db: float | None = None,
    note: str = "",
) -> tuple[Chart, Chart, Chart]:
    level = f"Input (dB over {'its mean' if ibo_db is None else 'saturation'})"
    span = (-(ibo_db or 0.0) - 15, -(ibo_db or 0.0) + 10)
    return (
        Chart("CCDF", "dB over the mean", "Share of samples", shares, (0, 12), (1e-5, 1), log=True),
        Chart("AM/AM", level, "Gain change (dB)", gain, span, (-4, 2), note=note),
        Chart("AM/PM", level, "Phase change (°)", phase, span, (-15, 15), note=note),
    )


def _transfer(drive: Samples, heard: Samples, mean_db: float) -> tuple[tuple[Series, ...], ...]:
    """Gain and phase of all antennas together, against those of the weakest samples."""
    if len(drive) > 1:  # undo the coupling between antennas
        coupling = heard @ drive.conj().T @ np.linalg.pinv(drive @ drive.conj().T)
        heard = np.linalg.pinv(coupling) @ heard
    x, y = drive.ravel(), heard.ravel()
    curve = Transfer.of(x, y, span_db=_SPAN_DB)
    if not len(curve.input_db):
        return (), ()
    zero_db, zero_deg = (float(np.median(one[:8])) for one in (curve.gain_db, curve.phase_deg))
    shown = np.flatnonzero(power(x) > power(x).max() * 10 ** (-_SPAN_DB / 10))
    shown = shown[:: -(-len(shown) // _DOTS)]
    levels, ratios = 10 * np.log10(power(x[shown])) + mean_db, y[shown] / x[shown]
    gains = 20 * np.log10(np.abs(ratios) + 1e-30) - zero_db
    phases = np.degrees(np.angle(ratios * np.exp(-1j * np.radians(zero_deg))))
    return tuple(
        (Series("mean", curve.input_db + mean_db, mean), Series("samples", levels, each, "cloud"))
        for mean, each in ((curve.gain_db - zero_db, gains), (curve.phase_deg - zero_deg, phases))
    )
