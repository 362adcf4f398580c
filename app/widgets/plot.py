"""A plot in the window's colours, whose axes never read 6.08e+06."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from ..theme import theme
from .parts import Label

_REACH = 14  # pixels within which the pointer reads a point
_MOST_LABELS = 400


class _Axis(pg.AxisItem):  # type: ignore[misc]
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(0, math.ceil(-math.log10(spacing or 1)))
        return [f"{value:z,.{decimals}f}" for value in values]


class _Labels(pg.GraphicsWidget):  # type: ignore[misc]
    """Texts at points of a plot: as many as fit without touching, the earlier ones first."""

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        self._box, self.wanted = box, list[tuple[float, float, str, str, bool, bool]]()
        box.sigResized.connect(lambda: self.setGeometry(box.rect()))
        box.sigRangeChanged.connect(lambda: self.update())

    def paint(self, painter: QPainter, *_: object) -> None:
        metrics, taken, frame = painter.fontMetrics(), list[QRectF](), self.rect()
        for x, y, text, colour, below, beside in self.wanted[:_MOST_LABELS]:
            at = self._box.mapFromView(QPointF(x, y))
            wide, high = metrics.horizontalAdvance(text) + 6, metrics.height()
            left = min(max(at.x() - wide / 2 * (not beside), 0), frame.width() - wide)
            box = QRectF(left, max(at.y() + (3 if below else -high - 3), 0), wide, high)
            if frame.contains(at) and not any(map(box.intersects, taken)):
                taken.append(box)
                painter.setPen(QColor(colour))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _figure(value: float) -> str:
    whole = value == round(value) or abs(value) >= 10_000
    return f"{value:z,.{0 if whole else 2 if abs(value) >= 1 else 4}f}"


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
        self.labels, self.reading = _Labels(self.getViewBox()), Label(role="card", wraps=False)
        self.reading.setParent(self)
        self.reading.setMargin(4)
        self.reading.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.clear = self._clear  # PlotWidget gives each instance its own, which hides a method
        self.scene().sigMouseMoved.connect(self._read)
        theme().changed.connect(self._restyle)
        self._restyle()

    def name_axes(self, across: str, up: str) -> None:
        self._titles = across, up
        for side, title in (("bottom", across), ("left", up)):
            self.setLabel(side, html.escape(title), color=theme().colours.muted)

    def span_beside_key(self, first: float, last: float, room: float = 0.2) -> None:
        """Shows these, and that share more on the right, so that the key covers no point."""
        self.setXRange(first, last + room * ((last - first) or 1), padding=0.02)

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

    def label(
        self, x: float, y: float, text: str, colour: str, below: bool = False, beside: bool = False
    ) -> None:
        if math.isfinite(x + y):
            self.labels.wanted.append((x, y, text, colour, below, beside))
            self.labels.update()

    def describe(self, item: Any, texts: Sequence[str]) -> None:
        """What the pointer reads at each of an item's points, besides its values."""
        item.opts["texts"] = texts

    def leaveEvent(self, event: QEvent) -> None:
        self.reading.hide()
        super().leaveEvent(event)

    def _clear(self) -> None:
        self.plotItem.clear()
        self.labels.wanted = []
        self.labels.update()
        self.reading.hide()

    def _read(self, position: QPointF) -> None:
        """Shows the values of the point nearest to the pointer."""
        box = self.getViewBox()
        at, (wide, high) = box.mapSceneToView(position), box.viewPixelSize()
        nearest, lines = float(_REACH), list[str]()
        for item in (
            item for item in self.listDataItems() if getattr(item, "xData", None) is not None
        ):
            x, y = item.xData, item.yData
            gaps = np.nan_to_num(np.hypot((x - at.x()) / wide, (y - at.y()) / high), nan=np.inf)
            if len(gaps) and gaps[i := int(gaps.argmin())] <= nearest:
                texts, nearest = item.opts.get("texts"), gaps[i]
                values = zip(self._titles, (x[i], y[i]), strict=True)
                lines = [texts[i] if texts else html.unescape(item.name() or "")]
                lines += [f"{title}: {_figure(value)}" for title, value in values if title]
        self.reading.say("\n".join(filter(None, lines)))
        self.reading.adjustSize()
        point, size = self.mapFromScene(position), self.reading.size()
        fits = point.x() + 14 + size.width() < self.width()
        left = point.x() + 14 if fits else point.x() - 14 - size.width()
        self.reading.move(left, max(point.y() - size.height() - 6, 0))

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
