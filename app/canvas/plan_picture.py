"""Drawing the site plan, and the scale bar."""

import math

import numpy as np
from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QTransform

from wdsdesigner.gis.plans import Plan
from wdsdesigner.gis.scale import round_length

from ..theme import theme
from .painter import Camera, line_array

_STRENGTH = 0.5  # so that the pipes stand out
_LONGEST_BAR = 120  # pixels


class PlanPicture:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._halves = plan, list[QImage]()
        if plan.pixels is not None:
            rows, columns, _ = plan.pixels.shape
            image = QImage(plan.pixels.tobytes(), columns, rows, QImage.Format.Format_RGBA8888)
            self._halves = [image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)]
            while min((last := self._halves[-1]).width(), last.height()) > 128:
                smooth = Qt.TransformationMode.SmoothTransformation
                self._halves.append(last.scaledToWidth(last.width() // 2, smooth))

    def draw(self, painter: QPainter, camera: Camera, frame: QRect) -> None:
        if not self._halves:
            self._draw_lines(painter, camera, frame)
            return
        a, b, c, d, e, f = (value * camera.scale for value in self.plan.transform)
        corner = camera.to_screen(np.array([c, f]) / camera.scale, frame)
        # Sampling a picture much finer than the screen would drop its thin lines.
        pixel = math.hypot(a, d) * painter.device().devicePixelRatioF()
        image = self._halves[int(np.clip(-math.log2(pixel), 0, len(self._halves) - 1))]
        painter.setTransform(QTransform(a, -d, b, -e, *corner.tolist()), True)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setOpacity(
            _STRENGTH * (1 if QColor(theme().colours.paper).lightness() > 128 else 0.6)
        )
        painter.drawImage(QRectF(self._halves[0].rect()), image)
        painter.setOpacity(1)
        painter.setPen(QPen(QColor(theme().colours.muted), 0))  # or a small plan is hard to find
        painter.drawRect(QRectF(self._halves[0].rect()))

    def _draw_lines(self, painter: QPainter, camera: Camera, frame: QRect) -> None:
        segments = camera.to_screen(self.plan.segments, frame)
        starts, ends, size = segments[:, 0], segments[:, 1], (frame.width(), frame.height())
        seen = ((np.maximum(starts, ends) > 0) & (np.minimum(starts, ends) < size)).all(axis=1)
        if seen.any():
            lines = line_array(segments[seen])
            painter.setPen(QPen(QColor(theme().colours.faint), 0))
            painter.drawLines(*lines.drawargs())


def draw_scale_bar(painter: QPainter, frame: QRect, per_pixel: float, unit: str) -> None:
    colours, length = theme().colours, round_length(_LONGEST_BAR * per_pixel)
    text, metrics = f"{length:,.10g} {unit}", painter.fontMetrics()
    width, right = length / per_pixel, frame.width() - 14
    wide = max(width, metrics.horizontalAdvance(text))
    box = QRectF(right - wide, 10, wide, metrics.height())
    painter.fillRect(box.adjusted(-5, -2, 5, 9), QColor(colours.paper))
    painter.fillRect(QRectF(right - width, box.bottom() + 1, width, 4), QColor(colours.ink))
    painter.setPen(QColor(colours.ink))
    painter.drawText(box, Qt.AlignmentFlag.AlignRight, text)
