"""The report as one self-contained HTML file."""

import jinja2

from ...base.folders import shipped
from ..tables import Table
from .content import Report
from .figures import Strokes


def render(report: Report) -> bytes:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["path"] = _path
    environment.tests["table"] = lambda block: isinstance(block, Table)
    template = (shipped("resources") / "report.html.j2").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report).encode()


def _path(strokes: Strokes) -> str:
    return "".join(
        "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*ends) for ends in strokes.segments.reshape(-1, 4)
    )
