"""Writing a report in the form that its file name asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...base.errors import InputError
from ...base.files import StrPath, refuse_to_replace, write_atomically
from ...verification.design import Design
from ..provenance import Provenance


def check_report_name(path: StrPath) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError("a report is written as .html or .pdf.", path)


def write_report(
    design: Design,
    path: StrPath,
    source: Provenance | None = None,
    advice: Sequence[str] = (),
    fire_flows: Mapping[str, float] | None = None,
) -> None:
    """`fire_flows` are those available, if they have been found already."""
    from . import html, pdf
    from .content import build_report

    check_report_name(path)
    refuse_to_replace(path, design.problem.inputs)
    available = design.available_fire_flows() if fire_flows is None else fire_flows
    render = pdf.render if Path(path).suffix.lower() == ".pdf" else html.render
    write_atomically(path, render(build_report(design, source, advice, available)))
