"""A sweep's plots. The first varied setting that is a number goes along the axis; the rest make curves."""

import io
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from scipy.special import erfc

from hil.experiments.batch.grid import shown
from hil.experiments.batch.store import Result

MOST_CURVES = 12
_MOST_SPECTRA = 8
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_MARKERS = "osD^P"
_UNITS = {"_db": "dB", "_dbfs": "dBFS", "_dbm": "dBm", "_hz": "Hz", "frequency": "Hz", "sample_rate": "S/s"}


def theory_ser(bench: dict[str, Any]) -> float | None:
    """Square QAM through a linear amplifier in white noise, where the bench is otherwise that."""
    scheme, twin = bench["scheme"], bench["twin"]
    plain = bench["radio"]["driver"] == "twin" and twin["channel"] == "cable" and not scheme.get("clip_ratio")
    if not (plain and scheme["name"] in ("qam", "ofdm") and scheme["order"] in (4, 16, 64, 256)):
        return None
    per_axis = (1 - scheme["order"] ** -0.5) * erfc(
        np.sqrt(1.5 * 10 ** (twin["snr_db"] / 10) / (scheme["order"] - 1))
    )
    return float(per_axis * (2 - per_axis))


def _text(text: str) -> str:
    """Matplotlib must not take it for mathematics, or for a label to hide."""
    return text.replace("$", r"\$").lstrip("_")


class Plots:
    def __init__(self, results: list[Result], source: str, planned: Sequence[dict[str, Any]] = ()) -> None:
        """`planned` is every point's values, so that the curves keep their shape while results arrive."""
        values = planned or [one["values"] for one in results]
        self._source, keys = source, list(values[0])
        varying = [key for key in keys if len({shown(one[key]) for one in values}) > 1] or keys
        numeric = [key for key in varying if all(type(one[key]) in (int, float) for one in values)]
        self.key, self._numeric = next(iter(numeric + varying[::-1]), None), bool(numeric)
        unit = next((f" ({unit})" for end, unit in _UNITS.items() if str(self.key).endswith(end)), "")
        self.x_label = f"{self.key or ''}{unit}"
        self.curves: dict[str, list[Result]] = {}
        for one in (one for one in results if one["report"] and one["report"]["frames"]):
            name = ", ".join(f"{key}={shown(one['values'][key])}" for key in varying if key != self.key)
            self.curves.setdefault(name, []).append(one)

    def _each(self) -> Iterator[tuple[str, Any, list[Result], dict[str, Any]]]:
        for (name, results), colour, marker in zip(
            list(self.curves.items())[:MOST_CURVES], cycle(_COLOURS), cycle(_MARKERS)
        ):
            results = sorted(results, key=lambda one: one["values"][self.key]) if self._numeric else results
            x = [one["values"].get(self.key, "") for one in results]
            style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2 * self._numeric}
            yield (
                _text(name),
                np.array(x if self._numeric else [_text(shown(one)) for one in x]),
                results,
                style,
            )

    @staticmethod
    def _column(results: list[Result], key: str) -> Any:
        return np.array([one["report"][key] for one in results], float)

    def _ser(self, axes: Any) -> None:
        theories, bounded, lowest = {}, False, 0.1
        for name, x, results, style in self._each():
            ser, (low, high) = self._column(results, "ser"), self._column(results, "ser_ci95").T
            axes.plot(x, np.where(ser > 0, ser, np.nan), label=name, **style)
            axes.vlines(x[ser > 0], low[ser > 0], high[ser > 0], color=style["color"], linewidth=0.9)
            axes.plot(x[ser == 0], high[ser == 0], "v", color=style["color"], markerfacecolor="none")
            bounded, lowest = bounded or not ser.all(), min(lowest, np.where(ser > 0, ser, high).min())
            theories[tuple(theory_ser(one["bench"]) for one in results)] = x
        label = "Theory, linear amplifier"
        for values, x in theories.items():
            if any(value is not None and value > lowest / 5 for value in values):
                axes.plot(
                    x, np.array(values, float), "k:" if self._numeric else "k_", linewidth=1, label=label
                )
                label = ""
        if bounded:
            axes.plot([], [], "v", color="0.3", markerfacecolor="none", label="No errors: 95% bound")
        axes.set(yscale="log", ylabel="Symbol error rate, with 95% intervals", ylim=(lowest / 5, 1))

    def _aclr(self, axes: Any) -> None:
        for name, x, results, style in self._each():
            worse = np.maximum(*(self._column(results, f"aclr_{side}_dbc") for side in ("lower", "upper")))
            axes.plot(x, worse, label=name, **style)
        axes.set(ylabel="ACLR on the worse side (dBc)")

    def _evm(self, axes: Any) -> None:
        for name, x, results, style in self._each():
            axes.plot(x, self._column(results, "evm_percent"), label=name, **style)
        axes.set(ylabel="EVM after reconstruction (%)", ylim=(0, None))

    def _spectra(self, axes: Any) -> None:
        """Along the first curve."""
        from matplotlib import colormaps

        _, x, results, _ = next(self._each())
        chosen = np.unique(np.linspace(0, len(results) - 1, _MOST_SPECTRA).round().astype(int))
        for index, colour in zip(chosen, colormaps["viridis"](np.linspace(0, 0.9, len(chosen))), strict=True):
            if spectrum := results[index]["spectrum"]:
                levels = np.convolve(10 ** (np.array(spectrum["dbfs_per_bin"]) / 10), np.ones(5) / 5, "valid")
                offsets = (
                    (np.arange(len(levels)) - len(levels) // 2) * spectrum["sample_rate"] / (len(levels) + 4)
                )
                levels = 10 * np.log10(levels / np.average(levels, weights=levels))
                axes.plot(offsets / 1e6, levels, color=colour, linewidth=0.8, label=shown(x[index].item()))
        axes.set(xlabel="Offset from the carrier (MHz)", ylabel="dB, against its own channel")

    def render(self) -> Iterator[tuple[str, str, bytes]]:
        """Each plot's name, file type and content."""
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        drawers = {"ser": self._ser, "aclr": self._aclr, "evm": self._evm, "spectra": self._spectra}
        for name, draw in drawers.items() if self.curves else ():
            with rc_context({"font.size": 9, "pdf.fonttype": 42, "svg.hashsalt": "hil"}):
                figure = Figure((5.2, 3.6), layout="constrained")
                axes = figure.add_subplot(xlabel=self.x_label)
                draw(axes)
                first = f", {_text(next(iter(self.curves)))}".rstrip(", ") * (name == "spectra")
                axes.set_title(f"{self._source.capitalize()}{first}", loc="right", fontsize=8, color="0.35")
                axes.grid(alpha=0.3)
                if axes.get_legend_handles_labels()[0]:
                    axes.legend(fontsize=7, title=self.key if name == "spectra" else None, title_fontsize=7)
                for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
                    figure.savefig(content := io.BytesIO(), format=kind, metadata=undated)
                    yield name, kind, content.getvalue()
