"""matplotlib's drawing, passed on to a PDF page as lines, text and pictures."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase

from .typesetting import Typesetter, path_operators, text_width


class PageRenderer(RendererBase):
    def __init__(self, typesetter: Typesetter) -> None:
        super().__init__()
        self._typesetter, self._canvas = typesetter, typesetter.canvas

    def flipy(self) -> bool:
        return False

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        if steps := path_operators(path, transform):
            self._paint(gc, steps, rgbFace)

    def draw_markers(
        self,
        gc: Any,
        marker_path: Any,
        marker_trans: Any,
        path: Any,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        marker, points = path_operators(marker_path, marker_trans), trans.transform(path.vertices)
        self._paint(gc, marker, rgbFace, points[np.isfinite(points).all(axis=1)].tolist())

    def _paint(self, gc: Any, steps: str, rgbFace: Any, places: Any = ((0, 0),)) -> None:
        canvas, stroked = self._canvas, gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        filled = rgbFace is not None and (*rgbFace, 1)[3] > 0
        canvas.saveState()
        if box := gc.get_clip_rectangle():
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
        canvas.setStrokeColorRGB(*gc.get_rgb()[:3])
        canvas.setFillColorRGB(*(rgbFace[:3] if filled else (0, 0, 0)))
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineCap(("butt", "round", "projecting").index(gc.get_capstyle()))
        canvas.setLineJoin(1)
        canvas.setDash(list(gc.get_dashes()[1] or ()))
        paint = "nSfB"[int(stroked) + 2 * int(filled)]
        for x, y in places:
            canvas.addLiteral(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {steps} {paint} Q")
        canvas.restoreState()

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        self._canvas.addLiteral("{:.3f} {:.3f} {:.3f} rg".format(*gc.get_rgb()))
        self._typesetter.put(s, x, y, prop.get_size_in_points(), angle=angle)

    def get_text_width_height_descent(
        self, s: str, prop: Any, ismath: Any
    ) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return text_width(s, size), 0.97 * size, 0.21 * size
