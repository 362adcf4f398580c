"""The rules that make a design one that a contractor can build."""

from typing import Any

from ..document import Document
from ..widgets.fields import Check, NumberEdit
from ..widgets.parts import Label, column
from .base import Editor


class RulesEditor(Editor):
    table = ("buildable",)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        add = self.form.add
        add(
            "taper",
            "",
            Check("Taper: no pipe is larger than its feed"),
            "Each laid pipe can be reached from a source without passing a smaller one.",
        )
        add(
            "min_run",
            "Shortest run of a size",
            NumberEdit("any"),
            "Along an unbranched main, each size is kept for at least this length.",
        )
        add("max_sizes", "Most sizes to use", NumberEdit("any"), "The search chooses which.")
        hint = Label(
            "They make a design easier to build. The search meets "
            "them, and the result says what they cost.",
            "muted",
        )
        column(self, Label("Rules for building", "heading"), self.form, hint, 1, margin=8)

    def refresh(self) -> None:
        problem = self.document.problem
        rules = problem.spec.buildable
        self.form.put(dict(rules) | {"min_run": rules.min_run or None})
        self.name_units({"min_run": problem.network.units.length})

    def commit(self, key: str, value: Any) -> str:
        whole = key == "max_sizes" and value is not None and value.is_integer()
        return super().commit(key, int(value) if whole else value)
