"""A plot in the window's colours, whose axes never read 6.08e+06."""

import html
import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from ..theme import theme


class _Axis(pg.AxisItem):  # type: ignore[misc]
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(0, math.ceil(-math.log10(spacing or 1)))
        return [f"{value:z,.{decimals}f}" for value in values]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(
            axisItems={side: _Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self.setMinimumHeight(110)
        self.showGrid(x=False, y=True, alpha=0.12)
        self.plotItem.layout.setContentsMargins(4, 8, 12, 2)
        self.key = self.addLegend(offset=(-8, 4), verSpacing=-6)
        self._titles = "", ""
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTextLevel=1 if side == "left" else 0, maxTickLevel=1)
        theme().changed.connect(self._restyle)
        self._restyle()

    def name_axes(self, across: str, up: str) -> None:
        self._titles = across, up
        for side, title in (("bottom", across), ("left", up)):
            self.setLabel(side, html.escape(title), color=theme().colours.muted)

    def line(
        self, x: Any, y: Any, colour: str, name: str = "", dashed: bool = False, **more: Any
    ) -> Any:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=more.pop("width", 2), style=style)
        return self.plot(x, y, pen=pen, name=html.escape(name) or None, antialias=True, **more)

    def dots(
        self, x: Any, y: Any, colour: str, name: str = "", size: int = 6, ring: bool = False
    ) -> Any:
        look = {
            "symbolPen": pg.mkPen(colour, width=2) if ring else None,
            "symbolBrush": None if ring else colour,
        }
        return self.plot(
            x,
            y,
            pen=None,
            symbol="o",
            symbolSize=size,
            name=html.escape(name) or None,
            antialias=True,
            **look,
        )

    def band(self, x: Any, low: Any, high: Any, colour: str) -> None:
        shade = QColor(colour)
        shade.setAlpha(50)
        self.addItem(pg.FillBetweenItem(pg.PlotCurveItem(x, low), pg.PlotCurveItem(x, high), shade))

    def draw_picture(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(theme().colours.paper))
        self.scene().render(painter, QRectF(self.rect()), self.sceneRect())

    def _restyle(self) -> None:
        colours = theme().colours
        self.setBackground(colours.paper)
        ground = QColor(colours.paper)
        ground.setAlpha(215)
        self.key.setBrush(ground)
        self.key.setLabelTextColor(colours.ink)
        for _, label in self.key.items:
            label.setText(label.text)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(colours.muted)
            self.getAxis(side).setTextPen(colours.muted)
        self.name_axes(*self._titles)
