"""Received points, with persistence, over the ideal ones."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF

from hil.dsp.arrays import Samples
from hil.schemes.projection import IQ, Projection

from .. import theme
from .base import Plot

_PIXELS = 300
_MOST_IDEAL_POINTS = 256  # more would hide what was received


def _extent(points: Samples) -> float:
    return float(np.abs([points.real, points.imag]).max(initial=0))


class Constellation(Plot):
    """Drawn as a fading image, which costs the same however many points arrive."""

    freezes = False

    def __init__(self, title: str, colour: str) -> None:
        super().__init__(title, "In-phase", "Quadrature")
        self.setAspectLocked()
        self._image = pg.ImageItem()
        shades = pg.ColorMap([0, 0.75, 1], [theme.BACKGROUND, colour, "#ffffff"])
        self._image.setLookupTable(shades.getLookupTable(nPts=256))
        self._ideal = pg.ScatterPlotItem(symbol="+", pen=None, brush=theme.TEXT)
        self._lines = pg.PlotCurveItem(pen=theme.translucent(theme.DIM, 130), connect="pairs")
        self._captions: list[pg.TextItem] = []
        self.addItem(self._image)
        self.addItem(self._lines)
        self.addItem(self._ideal)
        self.density = np.zeros((_PIXELS, _PIXELS), np.float32)
        self.restart(np.zeros(0))

    def restart(self, ideal: Samples, projection: Projection = IQ) -> None:
        self.name_axes(projection.x_label, projection.y_label)
        points = np.unique(projection.draw(ideal).round(3))
        ends = np.array(projection.lines, complex).ravel()
        self._reach = max(1.25 * _extent(points), 0.9) if not len(ends) else 1.02 * _extent(ends)
        self._lines.setData(ends.real, ends.imag)
        for caption in self._captions:
            self.removeItem(caption)
        self._captions = [pg.TextItem(text, theme.DIM) for _, text in projection.captions]
        for caption, (place, _) in zip(self._captions, projection.captions, strict=True):
            caption.setPos(place.real, place.imag)
            self.addItem(caption)
        shown = points if len(points) <= _MOST_IDEAL_POINTS else points[:0]
        self._ideal.setData(shown.real, shown.imag, size=6 if len(shown) <= 64 else 3.5)
        self.density[:] = 0
        self.add(np.zeros(0))
        area = QRectF(-self._reach, -self._reach, 2 * self._reach, 2 * self._reach)
        self._image.setRect(area)
        self.frame((-self._reach, self._reach), (-self._reach, self._reach))

    def table(self) -> list[Sequence[object]]:
        """The newest frame's points."""
        return [self._axis_names(), *((point.real, point.imag) for point in self.newest.ravel().tolist())]

    def add(self, points: Samples) -> None:
        self.newest = points
        cells = (np.stack([points.real.ravel(), points.imag.ravel()]) / self._reach + 1) * (_PIXELS / 2)
        x, y = cells[:, ((cells >= 0) & (cells < _PIXELS)).all(axis=0)].astype(int)
        self.density *= 0.85
        self.density[self.density < 1e-6] = 0  # left to fade for ever, they would become slow denormals
        np.add.at(self.density.reshape(-1), x * _PIXELS + y, np.float32(1))
        brightness = np.sqrt(self.density * (255**2 / max(float(self.density.max()), 1)))
        self._image.setImage(brightness.astype(np.uint8), autoLevels=False, levels=None)
