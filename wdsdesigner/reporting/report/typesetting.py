"""Text in a PDF, in any script.

reportlab sets plain text in DejaVu Sans. What needs shaping, reordering or another font is laid
out by matplotlib, with the system's fonts, and drawn as outlines.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont

from ...base.folders import dependency_folder

_UNSHAPED = re.compile(
    "[ "
    "-\u02ff\u0370-\u0482\u048a-\u058f\u1e00-\u200a\u2010-\u2027\u2030-\u205f\u2070-\u20cf\u2100-\u2bff]*"
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_WORDS = re.compile(r"[\u2e80-\u9fff][\u3001\u3002\uff01-\uff1f]* *|[^ \u2e80-\u9fff]+ *| +")
# Text faces of Windows, macOS and Linux, by how their files' names begin; then any other.
_PREFERRED = ("msyh", "nirmala", "segoeui.", "pingfang", "kohinoor", "notosans", "arial")
_NOT_TEXT = re.compile("bold|bd\\.|italic|oblique|light|thin|black|mono|emoji")
_STEPS = {1: "%.2f %.2f m", 2: "%.2f %.2f l", 4: "%.2f " * 6 + "c"}  # by matplotlib's path codes


class _Shaped(NamedTuple):
    outline: str  # PDF's path operators, at a size of 100
    width: float  # at a size of 1
    missing: frozenset[str]


@functools.cache
def _own_font(bold: bool) -> Any:
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    font = TTFont(name, str(dependency_folder("matplotlib") / f"mpl-data/fonts/ttf/{name}.ttf"))
    registerFont(font)
    return font


def _is_plain(text: str, bold: bool) -> bool:
    known = _own_font(bold).face.charToGlyph
    return text.isascii() or bool(_UNSHAPED.fullmatch(text) and all(ord(c) in known for c in text))


@functools.cache
def system_fonts() -> list[str]:
    """Looked up afresh, since matplotlib's list lacks a font that was installed after it."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[bool, int, str]:
        name = Path(path).name.lower()
        liked = next((i for i, start in enumerate(_PREFERRED) if name.startswith(start)), 99)
        return bool(_NOT_TEXT.search(name)), liked, name

    return sorted(findSystemFonts(), key=rank)


def _has(path: str, letter: str) -> bool:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
        return bool(font.scalable and font.get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # a damaged font
        return False


@functools.cache
def _font_with(letter: str) -> str | None:
    return next((path for path in system_fonts() if _has(path, letter)), None)


@functools.lru_cache(4096)
def _shaped(text: str, bold: bool) -> _Shaped:
    import warnings

    from matplotlib.font_manager import get_font
    from matplotlib.path import Path as Outline
    from matplotlib.textpath import TextToPath

    own, others, missing = _own_font(bold).face, list[str](), set()
    first = False
    for letter in dict.fromkeys(text):
        if ord(letter) in own.charToGlyph or unicodedata.category(letter) == "Cf":
            continue
        if found := next((path for path in others if _has(path, letter)), _font_with(letter)):
            others.append(found)
            first |= unicodedata.bidirectional(letter) == "AL"  # letters join within one font only
        else:
            missing.add(letter)
    paths = [*others, own.filename] if first else [own.filename, *others]
    font = get_font(list(dict.fromkeys(paths)))
    font.set_size(100, 72)
    with warnings.catch_warnings(action="ignore"):  # of what is missing, which is told once
        glyphs, shapes, _ = TextToPath().get_glyphs_with_font(font, text)
    steps, right = [], 0.0
    for glyph, x, y, _ in glyphs:
        points, codes = shapes[glyph]
        if len(points):
            steps.append(path_operators(Outline(points + [x, y], codes)))  # noqa: RUF005
            right = max(right, x + points[codes != Outline.CLOSEPOLY, 0].max())
    return _Shaped(" ".join(steps), right / 100 + 0.05, frozenset(missing))


def path_operators(path: Any, transform: Any = None) -> str:
    """A matplotlib path, as PDF writes it."""
    path = path.cleaned(transform, remove_nans=True, curves=True)
    numbers, codes = path.vertices.ravel().tolist(), path.codes.tolist()
    steps, last, at = [], [0.0, 0.0], 0
    while code := codes[at]:  # which ends with 0
        count = {3: 2, 4: 3}.get(code, 1)
        points, at = numbers[2 * at : 2 * (at + count)], at + count
        if code == 3:  # PDF has cubic curves only
            ends = zip((*last, *points[2:]), points[:2] * 2, strict=True)
            points, code = [(end + 2 * pull) / 3 for end, pull in ends] + points[2:], 4
        steps.append(_STEPS[code] % tuple(points) if code in _STEPS else "h")
        last = points[-2:]
    return " ".join(steps)


@functools.lru_cache(1 << 16)
def _unit_width(text: str, bold: bool) -> float:
    text = _CONTROL.sub(" ", text)
    return (
        _own_font(bold).stringWidth(text, 1) if _is_plain(text, bold) else _shaped(text, bold).width
    )


def text_width(text: str, size: float, bold: bool = False) -> float:
    return size * _unit_width(text, bold)


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    def pieces(paragraph: str) -> Iterator[str]:
        for word in _WORDS.findall(paragraph):
            yield from word if text_width(word.rstrip(), size, bold) > width else [word]

    lines = []
    for paragraph in text.splitlines() or [""]:
        line = ""
        for piece in pieces(paragraph):
            if line and text_width((line + piece).rstrip(), size, bold) > width:
                lines.append(line.rstrip())
                line = ""
            line += piece
        lines.append(line.rstrip())
    return lines


class Typesetter:
    """Writes PDF's operators itself, since a large report has 300,000 cells."""

    def __init__(self, canvas: Any) -> None:
        self.canvas = canvas
        self.missing: set[str] = set()
        self._shown = functools.cache(self._operators)

    def put(
        self, text: str, x: float, y: float, size: float, bold: bool = False, angle: float = 0
    ) -> None:
        """From this point of its baseline, in the canvas's fill colour."""
        turn = f"{size:g} 0 0 {size:g}"
        if angle:
            cos, sin = size * math.cos(math.radians(angle)), size * math.sin(math.radians(angle))
            turn = f"{cos:.3f} {sin:.3f} {-sin:.3f} {cos:.3f}"
        if text:
            self.canvas.addLiteral(f"q {turn} {x:.1f} {y:.1f} cm {self._shown(text, bold)} Q")

    def _operators(self, text: str, bold: bool) -> str:
        text, font, document = _CONTROL.sub(" ", text), _own_font(bold), self.canvas._doc
        if _is_plain(text, bold):
            runs = (
                f"{font.getSubsetInternalName(subset, document)} 1 Tf <{run.hex()}> Tj"
                for subset, run in font.splitString(text, document)
            )
            return f"BT {' '.join(runs)} ET"
        outline, width, missing = _shaped(text, bold)
        self.missing |= missing
        # An unseen letter as wide as the outlines carries the words, to be found and copied.
        unseen = f"3 Tr {100 * width / _unit_width('x', bold):.0f} Tz {self._shown('x', bold)}"
        words = f"/Span <</ActualText <feff{text.encode('utf-16-be').hex()}>>> BDC {unseen} EMC"
        return f"{words} 0.01 0 0 0.01 0 0 cm {outline} f" if outline else words
