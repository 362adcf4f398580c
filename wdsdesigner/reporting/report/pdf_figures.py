"""matplotlib's drawing, passed on to a PDF page as lines, text and pictures."""

from typing import Any

from matplotlib.backend_bases import RendererBase

from .typesetting import Typesetter, path_operators, text_width


class PageRenderer(RendererBase):
    def __init__(self, typesetter: Typesetter) -> None:
        super().__init__()
        self._typesetter, self._canvas = typesetter, typesetter.canvas

    def flipy(self) -> bool:
        return False

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        canvas, stroked = self._canvas, gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        filled = rgbFace is not None and (*rgbFace, 1)[3] > 0
        if not (steps := path_operators(path, transform)):
            return
        canvas.saveState()
        if box := gc.get_clip_rectangle():
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
        canvas.setStrokeColorRGB(*gc.get_rgb()[:3])
        canvas.setFillColorRGB(*(rgbFace[:3] if filled else (0, 0, 0)))
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineCap(("butt", "round", "projecting").index(gc.get_capstyle()))
        canvas.setLineJoin(1)
        canvas.setDash(list(gc.get_dashes()[1] or ()))
        canvas.addLiteral(f"{steps} {'nSfB'[int(stroked) + 2 * int(filled)]}")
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
