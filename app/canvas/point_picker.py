"""A tool that asks for points on the map, one after another, and then gives the pen back."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from wdsdesigner.base.arrays import Floats

from ..theme import theme
from .map_view import MapView
from .painter import draw_hints, draw_ring
from .pen import Pen


class PointPicker:
    def __init__(
        self, view: MapView, pen: Pen, hints: Sequence[str], then: Callable[..., object]
    ) -> None:
        """`then` gets a point for each hint."""
        self._view, self._pen, self._hints, self._then = view, pen, hints, then
        self._points: list[Floats] = []
        self._pointer = QPointF()
        pen.choose(None)
        view.tool = self
        view.setCursor(Qt.CursorShape.CrossCursor)
        view.setFocus()

    def grab(self, at: QPointF) -> bool:
        return False

    def hover(self, at: QPointF) -> None:
        self._pointer = at
        self._view.update()

    def drop(self, moved: bool) -> None:
        """It grabs nothing, so a drag pans."""

    def click(self, at: QPointF, button: Qt.MouseButton) -> bool:
        if button != Qt.MouseButton.LeftButton:
            self._pen.choose(None)
            return True
        self._points.append(self._view.camera.to_map(at, self._view.rect()))
        self.hover(at)
        if len(self._points) == len(self._hints):
            self._pen.choose(None)
            self._then(*self._points)
        return True

    def double_click(self, at: QPointF) -> bool:
        return True

    def wants(self, key: int) -> bool:
        return key == Qt.Key.Key_Escape

    def press(self, key: int) -> None:
        self._pen.choose(None)

    def draw(self, painter: QPainter) -> None:
        accent = theme().colours.accent
        for point in map(self._view.screen_point, self._points):
            draw_ring(painter, (point.x(), point.y()), 5, accent)
            painter.setPen(QPen(QColor(accent), 2, Qt.PenStyle.DashLine))
            painter.drawLine(point, self._pointer)
        hint = f"{self._hints[len(self._points)]} Esc ends."
        draw_hints(painter, self._view.rect(), [(hint, accent)])
