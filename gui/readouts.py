"""The large figures above the plots."""

from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QGridLayout, QSizePolicy, QWidget

from hil.measure.report import Report, errors_in_words, figure, frames_in_words
from hil.units import si

from . import theme
from .labels import plain_label, restyle

_LIMITS = {
    "SER": ("max_ser",),
    "EVM": ("max_evm_percent",),
    "ACLR lower": ("max_aclr_dbc",),
    "ACLR upper": ("max_aclr_dbc",),
    "Power": ("min_power_dbfs", "max_power_dbfs"),
    "Frames lost": ("max_frames_lost",),
}
_TITLES = tuple(_LIMITS)
_NARROW_PX = 950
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
            f"{report['frames_skipped']} skipped"
            if report["frames_skipped"]
            else frames_in_words(report).split(",")[0],
        ),
    ]


class Readouts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 0, 0, 0)
        grid.setVerticalSpacing(0)
        small = f"color: {theme.DIM}"
        self._sizes_px, self._colours = (24, 13), dict.fromkeys(_TITLES, theme.TEXT)
        self.values = {title: plain_label(_NONE) for title in _TITLES}
        self.titles = {title: plain_label(title, small) for title in _TITLES}
        self._notes = [plain_label("", small) for _ in _TITLES]
        for column, title in enumerate(_TITLES):
            for row, label in enumerate((self.titles[title], self.values[title], self._notes[column])):
                label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)  # so that columns never shift
                grid.addWidget(label, row, column)
            grid.setColumnStretch(column, 5 if title == "SER" else 4)
        self.compared = plain_label("", f"color: {theme.PINK}; font-weight: bold")
        self.compared.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        self.compared.hide()
        grid.addWidget(self.compared, 3, 0, 1, len(_TITLES))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """A figure cut off at its exponent would be a wrong one."""
        self._sizes_px = (17, 10) if self.width() < _NARROW_PX else (24, 13)
        self._restyle()

    def _restyle(self) -> None:
        large, small = (f"font-size: {size}px" for size in self._sizes_px)
        for title, note in zip(_TITLES, self._notes, strict=True):
            restyle(self.values[title], f"color: {self._colours[title]}; font-weight: bold; {large}")
            restyle(note, f"color: {theme.DIM}; {small}")

    def display(self, report: Report | None, locked: bool = False) -> None:
        texts = _texts(report) if report else [(_NONE, "")] * len(_TITLES)
        for value, note, (large, small) in zip(self.values.values(), self._notes, texts, strict=True):
            value.setText(large)
            note.setText(small)
        compared = report and report["compared"]
        self.compared.setText(f"With {compared['receiver']}: {errors_in_words(compared)}" if compared else "")
        if report:
            self.compared.setVisible(bool(compared))
        checks = {one["name"]: one for one in (report and report["limits"]) or ()}
        for title, names in _LIMITS.items():
            verdicts = [checks[name]["passed"] for name in names if name in checks]
            if report and verdicts and title.startswith("ACLR"):  # one limit, but each side is its own
                side = report[f"aclr_{title.split()[1]}_dbc"]
                verdicts = [side is not None and side <= checks[names[0]]["limit"]]
            # In words too, since colour alone does not reach everyone.
            if report and report["frames"] is not None and not locked:
                mark, colour = ", earlier" * bool(report["frames"]), theme.DIM
            elif verdicts:
                mark, colour = (" passes", theme.BLUE) if all(verdicts) else (" fails", theme.ORANGE)
            else:
                mark, colour = "", theme.TEXT
            self.titles[title].setText(title + mark)
            self._colours[title] = colour
        self._restyle()
