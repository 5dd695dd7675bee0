"""Plots as files. Matplotlib is imported only when some are asked for."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hil.dsp.align import Aligned
from hil.dsp.arrays import Reals, Samples
from hil.errors import BadInput
from hil.files import check_writable, write_bytes
from hil.measure.spectrum import BandPlan, Spectrum
from hil.measure.transfer import Transfer

_KINDS = (".png", ".svg", ".pdf")
_NAMES = ("spectrum", "ccdf", "am-am", "am-pm")
_MOST_DOTS, _MOST_BINS = 8000, 1024


def check_plot(target: Path | None, force: bool) -> None:
    """A file gets all the plots on one sheet; a folder gets one file for each."""
    if target is None:
        return
    if target.is_dir():
        for name in _NAMES:
            check_writable(target / f"{name}.png", force)
    elif target.suffix.lower() in _KINDS or not (target.suffix or target.exists()):
        check_writable(target, force)
    else:
        raise BadInput(f"--plot must be a folder or end in .png, .svg or .pdf, got {target}")


@dataclass
class Figures:
    title: str
    plan: BandPlan | None = None
    in_hertz: bool = True
    input_unit: str = "dBFS"
    spectra: dict[str, Spectrum | None] = field(default_factory=dict)
    ccdf: tuple[Reals, Reals] | None = None
    curves: dict[str, Transfer] = field(default_factory=dict)
    dots: tuple[Samples, Samples] | None = None

    def add_transfer(self, curve: Transfer, pair: Aligned, modelled: Samples | None = None) -> None:
        every = -(-len(pair.samples) // _MOST_DOTS)
        self.curves["Measured"], self.dots = curve, (pair.reference[::every], pair.samples[::every])
        if modelled is not None:
            self.curves["Model"] = Transfer.of(pair.reference, modelled)

    def _spectrum(self, axes: Any) -> None:
        scale, lowest, highest = 1e6 if self.in_hertz else 1, 0.0, 0.0
        for name, spectrum in self.spectra.items():
            for index, row in enumerate(spectrum.rows() if spectrum else ()):
                group = -(-row.power.size // _MOST_BINS)
                frequencies, levels = (
                    one[: len(one) // group * group].reshape(-1, group).mean(axis=1)
                    for one in (row.frequencies_hz, row.power[0])
                )
                typical = np.average(levels, weights=levels + 1e-30) + 1e-30
                levels = 10 * np.log10(levels / typical + 1e-12)
                label = name or f"Channel {index}"
                axes.plot(frequencies / scale, levels, linewidth=0.8, label=label)
                lowest, highest = min(lowest, levels.min()), max(highest, levels.max())
        if self.plan:
            low, first, *_, last, high = np.array(self.plan.edges_hz) / scale
            for span in ((low, first), (last, high)):
                axes.axvspan(*span, color="0.5", alpha=0.15, linewidth=0)
        axes.set(
            title="Spectrum", ylabel="dB, against its own channel", ylim=(max(lowest - 3, -90), highest + 3)
        )
        axes.set_xlabel("Offset (MHz)" if self.in_hertz else "Cycles per sample")

    def _ccdf(self, axes: Any) -> None:
        assert self.ccdf
        levels, shares = self.ccdf
        right = max(levels[-1] + 1, 8)
        theory = np.linspace(0, right)
        axes.semilogy(levels, shares, drawstyle="steps-pre", label="This signal")
        axes.semilogy(theory, np.exp(-(10 ** (theory / 10))), ":", color="0.4", label="Gaussian noise")
        axes.set(title="CCDF", xlabel="dB over the mean power", ylabel="Share of samples")
        axes.set(xlim=(0, right), ylim=(min(shares[-1], 1e-2), 1.2))

    def _transfer(self, axes: Any, phase: bool) -> None:
        first = self.curves["Measured"]
        zero_deg = np.median(first.phase_deg[: len(first.phase_deg) // 3 + 1])
        values = first.phase_deg - zero_deg if phase else first.gain_db
        if self.dots:
            x, y = (one[(self.dots[0] != 0) & (self.dots[1] != 0)] for one in self.dots)
            ratio = y / x * np.exp(-1j * np.radians(zero_deg))
            each = np.degrees(np.angle(ratio)) if phase else 20 * np.log10(np.abs(ratio))
            axes.plot(20 * np.log10(np.abs(x)), each, ".", color="0.75", markersize=1.5, rasterized=True)
        for (name, curve), style in zip(self.curves.items(), ("-", "--"), strict=False):
            turned = (curve.phase_deg - zero_deg + 180) % 360 - 180
            axes.plot(curve.input_db, turned if phase else curve.gain_db, style, label=name)
        margin = (10 if phase else 1.5) * (1 if self.dots else 0.3)
        axes.set(
            xlim=(first.input_db[0] - 0.5, first.input_db[-1] + 2),
            xlabel=f"Amplifier input ({self.input_unit})",
        )
        axes.set(ylim=(values.min() - margin, values.max() + margin))
        axes.set(
            title="AM/PM" if phase else "AM/AM", ylabel="Phase change (degrees)" if phase else "Gain (dB)"
        )

    def _sheet(self, path: Path, panels: list[Callable[[Any], None]]) -> None:
        from matplotlib.figure import Figure

        columns, rows = min(len(panels), 2), -(-len(panels) // 2)
        figure, content = Figure((5.5 * columns, 3.8 * rows), dpi=130, layout="constrained"), io.BytesIO()
        figure.suptitle(self.title, parse_math=False, fontsize=10)
        for index, panel in enumerate(panels, 1):
            panel(axes := figure.add_subplot(rows, columns, index))
            axes.grid(alpha=0.3)
            if len(axes.get_legend_handles_labels()[0]) > 1:
                axes.legend(fontsize=8, loc="lower center" if panel == self._spectrum else "lower left")
        figure.savefig(content, format=path.suffix[1:].lower())
        write_bytes(path, content.getvalue())

    def save(self, target: Path) -> None:
        curved = "Measured" in self.curves and len(self.curves["Measured"].input_db) > 0
        offered: tuple[tuple[object, Callable[[Any], None]], ...] = (
            (any(self.spectra.values()), self._spectrum),
            (self.ccdf, self._ccdf),
            (curved, lambda axes: self._transfer(axes, phase=False)),
            (curved, lambda axes: self._transfer(axes, phase=True)),
        )
        panels = {name: draw for name, (wanted, draw) in zip(_NAMES, offered, strict=True) if wanted}
        if target.suffix and not target.is_dir():
            self._sheet(target, list(panels.values()))
            return
        target.mkdir(exist_ok=True)
        for name, panel in panels.items():
            self._sheet(target / f"{name}.png", [panel])
