"""A figure of the report. matplotlib draws it, without pyplot and so without a display."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats

WIDTH = 500.0  # points, which A4 and Letter both have room for
INK, FAINT, RULE = "#22303c", "#aab2ba", "#dde1e5"
_STYLE = {
    "font.size": 7.5,
    "text.parse_math": False,  # a user's $ is a dollar
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": RULE,
    "legend.frameon": False,
}


class Figure(NamedTuple):
    title: str
    height: float
    draw: Callable[[Any], None]  # on a matplotlib figure, whose pixels are points

    @contextlib.contextmanager
    def drawn(self) -> Iterator[Any]:
        from matplotlib import figure, style

        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # it only measures text
            sheet = figure.Figure((WIDTH / 72, self.height / 72), dpi=72, frameon=False)
            self.draw(sheet)
            yield sheet


def plot_axes(sheet: Any, across: str, up: str) -> Any:
    sheet.set_layout_engine("constrained")
    return sheet.add_subplot(xlabel=across, ylabel=up)


def broken_line(segments: Floats) -> Floats:
    """The x and the y of one line that lifts the pen between segments."""
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
