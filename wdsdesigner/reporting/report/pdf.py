"""The report as PDF, made without a display."""

import functools
import io
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont

from ...base.folders import dependency_folder
from ..tables import Table
from .content import Block, Report
from .figures import Figure
from .pdf_figures import PageRenderer

_MARGIN = 42
_WIDTH = A4[0] - 2 * _MARGIN - 12
_REGULAR, _BOLD, _CELL = "DejaVuSans", "DejaVuSans-Bold", 7.0
_BOX = {
    "good": ("#007a5a", "#eef8f4"),
    "warn": ("#b86e00", "#fdf6e8"),
    "bad": ("#d7263d", "#fdf0f1"),
}
_ROWS_AT_ONCE = 300  # splitting one long table over pages takes quadratic time


@functools.cache
def _register_fonts() -> None:
    """PDF's built-in fonts lack most accents and scripts. Matplotlib, which EPyT installs, has
    these.
    """
    for name in (_REGULAR, _BOLD):
        registerFont(
            TTFont(name, str(dependency_folder("matplotlib") / f"mpl-data/fonts/ttf/{name}.ttf"))
        )


def _paragraph(text: str, size: float = 9, bold: bool = False, **style: Any) -> platypus.Paragraph:
    font = _BOLD if bold else _REGULAR
    look = ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.3 * size, textColor=HexColor("#22303c"), **style
    )
    return platypus.Paragraph(escape(text), look)


def render(report: Report) -> bytes:
    _register_fonts()
    edge, ground = _BOX[report.verdict.level]
    summary = [
        _paragraph(report.headline, 16, bold=True),
        _paragraph(report.verdict.statement, 10, spaceAfter=3),
    ]
    summary += [_paragraph(f"Caution: {caution}", bold=True) for caution in report.verdict.cautions]
    summary += [_paragraph(finding) for finding in (*report.verdict.findings, *report.advice)]
    box: list[Any] = [
        ("BACKGROUND", (0, 0), (-1, -1), HexColor(ground)),
        ("LINEBEFORE", (0, 0), (0, -1), 4, HexColor(edge)),
    ]
    story: list[Any] = [
        _paragraph(report.title, 20, bold=True),
        _paragraph(report.subtitle, spaceAfter=10),
    ]
    story.append(platypus.Table([[line] for line in summary], [_WIDTH], style=box))
    for section in report.sections:
        first = section.blocks[0]
        story.append(
            platypus.CondPageBreak(first.height + 50 if isinstance(first, Figure) else 110)
        )
        story.append(_paragraph(section.title, 13, bold=True, spaceBefore=16, spaceAfter=5))
        for block in section.blocks:
            story += _flowables(block, section.title)

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont(_REGULAR, 7)
        canvas.drawString(_MARGIN + 6, 24, report.title[:90])
        canvas.drawRightString(A4[0] - _MARGIN - 6, 24, f"Page {document.page}")

    data = io.BytesIO()
    margins: dict[str, Any] = dict.fromkeys(
        ("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN
    )
    document = platypus.SimpleDocTemplate(data, pagesize=A4, title=report.title, **margins)
    document.build(story, onFirstPage=footer, onLaterPages=footer)
    return data.getvalue()


def _flowables(block: Block, section: str) -> list[Any]:
    if isinstance(block, str):
        return [_paragraph(block, spaceBefore=3, spaceAfter=3)]
    caption = [_paragraph(block.title, 9, bold=True, spaceBefore=9, spaceAfter=3)] * (
        block.title != section
    )
    if isinstance(block, Figure):
        return [platypus.KeepTogether([*caption, _Drawing(block)])]
    return [platypus.CondPageBreak(70), *caption, *_tables(block)]


def _tables(table: Table) -> list[platypus.Table]:
    texts, numeric = table.texts(), table.numeric_columns()
    needed = [[stringWidth(text, _REGULAR, _CELL) + 7 for text in row] for row in texts]
    widths = [
        max(
            [stringWidth(word, _BOLD, _CELL) + 7 for word in [*header.split(), ""]]
            + [row[i] for row in needed]
        )
        for i, header in enumerate(table.headers)
    ]
    while sum(widths) > _WIDTH:  # the widest column wraps
        widths[widths.index(max(widths))] *= 0.97
    spare = min((_WIDTH - sum(widths)) / len(widths), 45)
    widths, gap = [width + spare for width in widths], min(spare, 12)
    headers = [
        _paragraph(h, _CELL, bold=True, alignment=2 * right)
        for h, right in zip(table.headers, numeric, strict=True)
    ]
    rows = [
        [
            _paragraph(text, _CELL) if need > width - gap + 0.01 else text
            for text, need, width in zip(row, needs, widths, strict=True)
        ]
        for row, needs in zip(texts, needed, strict=True)
    ]
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), _REGULAR, _CELL, 9),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ]
    style += [
        ("BACKGROUND", (0, 0), (-1, 0), HexColor("#eef1f4")),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, HexColor("#dde1e5")),
    ]
    style += [
        (f"{side}PADDING", (0, 0), (-1, -1), 3 if side in ("LEFT", "RIGHT") else 1.5)
        for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")
    ]
    style += [("ALIGN", (i, 0), (i, -1), "RIGHT") for i, right in enumerate(numeric) if right]
    style += [
        ("LEFTPADDING", (i, 0), (i, -1), 3 + gap)
        for i in range(1, len(numeric))
        if numeric[i - 1] and not numeric[i]
    ]
    return [
        platypus.Table(
            [headers, *rows[first : first + _ROWS_AT_ONCE]],
            widths,
            style=style,
            repeatRows=1,
            hAlign="LEFT",
        )
        for first in range(0, len(rows), _ROWS_AT_ONCE)
    ]


class _Drawing(platypus.Flowable):
    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._figure, self.width, self.height = figure, _WIDTH, figure.height

    def draw(self) -> None:
        with self._figure.drawn() as sheet:
            sheet.draw(PageRenderer(self.canv))
