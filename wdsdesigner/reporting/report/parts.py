"""What a report is made of."""

from collections.abc import Sequence
from typing import NamedTuple

from ...problem.report_spec import Paper
from ...verification.verdict import Verdict
from ..tables import Table
from .figures import Figure

WRITING = "Writing the report"


class Shortfall(str):
    """A paragraph on what the report could not show. Whoever writes it is warned too."""


Block = str | Table | Figure


class Section(NamedTuple):
    title: str
    blocks: list[Block]


class Report(NamedTuple):
    title: str
    subtitle: str
    title_block: list[list[tuple[str, str]]]  # rows of captions with their entries
    footer: str
    paper: Paper
    headline: str
    verdict: Verdict
    findings: Sequence[str]
    summary: list[Block]  # the rest of the first page
    sections: list[Section]
    warnings: list[str]  # a renderer adds its own

    @property
    def block_count(self) -> int:
        return sum(len(section.blocks) for section in self.sections)
