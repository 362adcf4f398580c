"""Writing a report in the form that its file name asks for."""

from pathlib import Path

from ...base.errors import InputError
from ...base.files import StrPath, refuse_to_replace, write_atomically
from ...runs.result import Result
from ...runs.tradeoff import Tradeoff
from ...verification.day import DayCheck
from ...verification.design import Design
from .content import build_report


def check_report_name(path: StrPath) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError("a report is written as .html or .pdf.", path)


def write_report(
    design: Design, origin: Result | Tradeoff | None, day: DayCheck | None, path: StrPath
) -> None:
    check_report_name(path)
    refuse_to_replace(path, design.problem.inputs)
    if Path(path).suffix.lower() == ".pdf":
        from .pdf import render
    else:
        from .html import render
    write_atomically(path, render(build_report(design, origin, day)))
