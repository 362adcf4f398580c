"""The report as one self-contained HTML file."""

import io

import jinja2

from ...base.folders import shipped
from ..tables import Table
from .content import Report
from .figures import WIDTH, Figure


def render(report: Report) -> bytes:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["svg"] = _svg
    environment.tests["table"] = lambda block: isinstance(block, Table)
    template = (shipped("resources") / "report.html.j2").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report).encode()


def _svg(figure: Figure) -> str:
    with figure.drawn() as sheet:
        sheet.savefig(text := io.StringIO(), format="svg")
    body = text.getvalue().partition("</metadata>")[2]
    return f'<svg viewBox="0 0 {WIDTH:g} {figure.height:g}">{body}'
