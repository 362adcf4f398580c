"""Limits: general ones, those of a case, and those of single junctions and pipes."""

from functools import partial
from typing import Any

from ..document import Data, Document
from ..widgets.fields import Choice, IdsEdit, NumberEdit
from ..widgets.grid import MappingGrid
from ..widgets.parts import Label, button, column, row
from .base import Editor, store

_AT_NODES = ("min_pressure", "max_pressure", "min_head", "max_head")
_IN_PIPES = ("min_velocity", "max_velocity", "max_gradient")
_SCOPES = {"cases": "Case", "fire_flows": "Fire sweep", "pipe_failures": "Failure sweep"}


class LimitsEditor(Editor):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.scope, add = Choice(), self.form.add
        self.scope.edited.connect(self.refresh)
        for key in (*_AT_NODES[:2], *_IN_PIPES, *_AT_NODES[2:]):
            add(
                key,
                key.replace("_", ". ").capitalize(),
                NumberEdit(),
                "In a case, inf lifts the general limit.",
            )
        where = {"All junctions": "all", "Those with demand": "with-demand"}
        add("junctions", "Pressure limits at", Choice(where))
        add("exempt", "Except at", IdsEdit("junction ids"))
        headers = (
            ("Junction", "Min. P", "Max. P", "Min. H", "Max. H"),
            ("Pipe", "Min. vel.", "Max. vel.", "Max. grad."),
        )
        add(
            "nodes",
            "",
            MappingGrid(headers[0], _AT_NODES),
            "Pressure and head limits of single junctions.",
        )
        add("pipes", "", MappingGrid(headers[1], _IN_PIPES), "Limits of single pipes.")
        own = button(
            "Give selected their own",
            self._add_selected,
            "Add a row for each selected junction and pipe.",
        )
        exempt = button(
            "Exempt", self._exempt_selected, "Lift all limits from the selected junctions."
        )
        scope = row(None, Label("Limits for", wraps=False), (self.scope, 1))
        column(self, scope, self.form, row(None, own, exempt), 1, margin=8)

    def refresh(self) -> None:
        spec, units = self.document.problem.spec, self.document.problem.network.units
        scopes: dict[str, tuple[str, int] | None] = {"All cases": None}
        for key, noun in _SCOPES.items():
            scopes |= {
                f"{noun} {i + 1}: {entry.name}": (key, i)
                for i, entry in enumerate(getattr(spec, key))
            }
        self.scope.offer(scopes)
        place = self.scope.get()
        limits = getattr(spec, place[0])[place[1]].limits if place else spec.limits
        inherited = spec.limits if place and place[0] == "cases" else None
        for key in (*_AT_NODES, *_IN_PIPES):
            general = getattr(inherited, key, None)
            self.form.fields[key].setPlaceholderText(
                "none" if general is None else f"{general:g}, as in all cases"
            )
        self.name_units({key: units.of(key[4:]) for key in (*_AT_NODES, *_IN_PIPES)})
        self.form.put(
            limits.model_dump() | {"junctions": limits.junctions or spec.limits.junctions or "all"}
        )
        self.form.reveal("min_pressure", not place or place[0] == "cases")  # a sweep states its own

    def commit(self, key: str, value: Any) -> str:
        return self.document.edit(
            "Change a limit", lambda data: store(self._limits(data), key, value)
        )

    def _limits(self, data: Data) -> Data:
        place = self.scope.get()
        return (data[place[0]][place[1]] if place else data).setdefault("limits", {})

    def _add_selected(self) -> None:
        def change(data: Data) -> None:
            for key, links in (("nodes", False), ("pipes", True)):
                own = self._limits(data).setdefault(key, {})
                own |= {name: own.get(name, {}) for name in self.ids_of(links)}

        self._with_selection(partial(self.apply, "Add limits", change))

    def _exempt_selected(self) -> None:
        def change(data: Data) -> None:
            limits = self._limits(data)
            limits["exempt"] = list(
                dict.fromkeys([*limits.get("exempt", ()), *self.ids_of(links=False)])
            )

        self._with_selection(partial(self.apply, "Exempt junctions", change))

    def _with_selection(self, act: partial[bool]) -> None:
        act() if self.document.links or self.document.nodes else self.form.error.say(
            "Select something on the map first."
        )
