"""matplotlib's drawing, passed on to a PDF page as lines and text."""

from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path

_STEPS = {Path.MOVETO: "%.2f %.2f m", Path.LINETO: "%.2f %.2f l", Path.CURVE4: "%.2f " * 6 + "c"}


class PageRenderer(RendererBase):
    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas

    def flipy(self) -> bool:
        return False

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        canvas, stroked = self._canvas, gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        filled = rgbFace is not None and (*rgbFace, 1)[3] > 0
        canvas.saveState()
        if box := gc.get_clip_rectangle():
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
        canvas.setStrokeColorRGB(*gc.get_rgb())
        canvas.setFillColorRGB(*(rgbFace if filled else (0, 0, 0)))
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineCap(("butt", "round", "projecting").index(gc.get_capstyle()))
        canvas.setLineJoin(1)
        canvas.setDash(list(gc.get_dashes()[1] or ()))
        for points, step in path.iter_segments(transform, simplify=False):
            canvas.addLiteral(_STEPS[step] % tuple(points) if step in _STEPS else "h")
        canvas.addLiteral("nSfB"[stroked + 2 * filled])
        canvas.restoreState()

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        canvas = self._canvas
        canvas.saveState()
        canvas.translate(x, y)
        canvas.rotate(angle)
        canvas.setFillColorRGB(*gc.get_rgb())
        canvas.setFont("DejaVuSans", prop.get_size_in_points())
        canvas.drawString(0, 0, s)
        canvas.restoreState()
