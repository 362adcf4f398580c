"""What may be done with a pipe. An option owns its cost and its edit to the model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..epanet.codes import Status
from ..network.edits import AddDuplicate, Edit, PipeValues, SetPipe
from .catalogue.entries import Size
from .locks import ACTIONS, Action, Lock
from .spec import Group

_WORK = {"size": "New pipe", "duplicate": "Duplicate", "clean": "Cleaning"}


class Option(NamedTuple):
    action: Action  # its name in the problem file
    unit_cost: float = 0.0
    pipe: PipeValues = PipeValues()  # what becomes of the pipe itself
    twin: PipeValues | None = None  # a pipe that is laid beside it
    size: Size | None = None  # the catalogue's row, where a pipe is laid

    @property
    def diameter(self) -> float | None:
        return self.size.diameter if self.size else None

    @property
    def label(self) -> str:
        return self.size.label if self.size else ""

    @property
    def nominal(self) -> float:
        """The size that the buildable rules compare; 0 where nothing is laid."""
        return (self.size.nominal or self.size.diameter) if self.size else 0.0

    @property
    def rating(self) -> float:
        return (self.size.rating or math.inf) if self.size else math.inf

    @property
    def built(self) -> bool:
        return self.pipe.status != Status.CLOSED

    @property
    def work(self) -> str | None:
        """Its heading in a bill of quantities, if it takes any work."""
        return _WORK.get(self.action)

    def describe(self, unit: str) -> str:
        size = f" {self.diameter:g} {unit}" if self.diameter else ""
        return f"{self.action.title()}{size}{f' ({self.label})' if self.label else ''}"

    def as_lock(self) -> Lock:
        return Lock(action=self.action, diameter=self.diameter, label=self.label)

    def matches(self, lock: Lock) -> bool:
        same = (self.action, self.diameter) == (lock.action, lock.diameter)
        # A lock may lack the class that ends the label of a rated size.
        classed = self.rating < math.inf and self.label.startswith(f"{lock.label} ")
        return same and (lock.label in ("", self.label) or classed)

    def edits(self, pipe: str, twin_id: str) -> list[Edit]:
        own: list[Edit] = [SetPipe(pipe, self.pipe)]
        return [*own, AddDuplicate(twin_id, pipe, self.twin)] if self.twin else own


def group_options(group: Group, sizes: Sequence[Size]) -> tuple[Option, ...]:
    """In the order of ACTIONS. Here alone is it said what each action does."""
    opened = Status.OPEN if "omit" in group.actions else None
    clean = group.clean
    by_action: dict[Action, list[Option]] = {
        "omit": [Option("omit", pipe=PipeValues(status=Status.CLOSED))],
        "keep": [Option("keep")],
        "clean": [Option("clean", clean.cost, PipeValues(roughness=clean.roughness))]
        if clean
        else [],
        "size": [
            Option("size", s.cost, PipeValues(s.diameter, s.roughness, opened), size=s)
            for s in sizes
        ],
        "duplicate": [
            Option(
                "duplicate", s.cost, twin=PipeValues(s.diameter, s.roughness, Status.OPEN), size=s
            )
            for s in sizes
        ],
    }
    return tuple(o for action in ACTIONS if action in group.actions for o in by_action[action])
