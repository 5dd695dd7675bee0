"""The large figures above the plots."""

from PyQt5.QtWidgets import QGridLayout, QSizePolicy, QWidget

from hil.measure.report import Report, figure, frames_in_words
from hil.units import si

from . import theme
from .labels import plain_label

_TITLES = ("SER", "EVM", "ACLR lower", "ACLR upper", "Power", "Frames lost")
_NONE = "\N{EM DASH}"


def _texts(report: Report) -> list[tuple[str, str]]:
    """A figure and a line of small print for each title."""

    def shown(key: str, unit: str, digits: int = 1) -> str:
        return _NONE if report[key] is None else figure(report[key], unit, digits)

    if report["ser"] is None:
        ser = (_NONE, "no frames")
    elif report["ser"] == 0:
        ser = (f"< {report['ser_ci95'][1]:.1e}", "no errors; 95% bound")
    else:
        ser = (f"{report['ser']:.2e}", "95%: {:.1e} to {:.1e}".format(*report["ser_ci95"]))
    plan = report["band_plan"]
    width, offset = (si(plan[f"adjacent_{key}_hz"]) if plan else "" for key in ("width", "offset"))
    return [
        ser,
        (shown("evm_percent", "%", 2), f"before: {shown('evm_before_percent', '%', 2)}"),
        (shown("aclr_lower_dbc", "dBc"), f"{width} at -{offset}" if plan else ""),
        (shown("aclr_upper_dbc", "dBc"), f"{width} at +{offset}" if plan else ""),
        (shown("power_dbfs", "dBFS"), f"drive PAPR {shown('papr_db', 'dB')}"),
        (
            _NONE if report["frames"] is None else str(report["frames_lost"]),
            frames_in_words(report).split(",")[0],
        ),
    ]


class Readouts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 0, 0, 0)
        grid.setVerticalSpacing(0)
        small = f"color: {theme.DIM}"
        self.values = {title: plain_label(_NONE, "font-size: 24px; font-weight: bold") for title in _TITLES}
        self._notes = [plain_label("", small) for _ in _TITLES]
        for column, title in enumerate(_TITLES):
            for row, label in enumerate((plain_label(title, small), self.values[title], self._notes[column])):
                label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)  # so that columns never shift
                grid.addWidget(label, row, column)
            grid.setColumnStretch(column, 3 if title == "Frames lost" else 4)

    def display(self, report: Report | None) -> None:
        texts = _texts(report) if report else [(_NONE, "")] * len(_TITLES)
        for value, note, (large, small) in zip(self.values.values(), self._notes, texts, strict=True):
            value.setText(large)
            note.setText(small)
