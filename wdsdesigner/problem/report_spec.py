"""What the problem file says about its report."""

import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from .values import Id, Value

SectionName = Literal[
    "cost",
    "schemes",
    "basis",
    "plan",
    "schedule",
    "checks",
    "hydraulics",
    "day",
    "pumps",
    "profiles",
    "run",
]
SECTIONS: tuple[SectionName, ...] = get_args(SectionName)
Paper = Literal["A4", "Letter"]
PAPERS: tuple[Paper, ...] = get_args(Paper)


def _as_written(value: Any) -> Any:
    return str(value) if type(value) in (int, float, datetime.date) else value


def _titled(value: Any) -> Any:
    return value.title() if isinstance(value, str) else value


_Text = Annotated[str, BeforeValidator(_as_written)]  # revision = 2 needs no quotes


class Route(Value):
    """Of a longitudinal section: through these nodes, or from its source to a single one."""

    name: _Text = ""
    nodes: tuple[Id, ...] = Field(min_length=1)


class ReportSpec(Value):
    project: _Text = ""
    client: _Text = ""
    job_number: _Text = ""
    revision: _Text = ""
    date: _Text = ""  # otherwise the day of writing
    prepared_by: _Text = ""
    checked_by: _Text = ""
    paper: Annotated[Paper, BeforeValidator(_titled)] = "A4"
    sections: tuple[SectionName, ...] = SECTIONS  # after the first page, which is always there
    routes: tuple[Route, ...] = ()
    junctions: tuple[Id, ...] = ()  # whose pressures are plotted over the day
