"""What an import has to say, in words and on the map."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..base.arrays import Floats
from ..base.wording import counted, listed

PlaceKind = Literal["island", "duplicate", "gap", "crossing", "sliver", "point", "no-data"]


class Place(NamedTuple):
    kind: PlaceKind
    x: float  # on the model's map
    y: float
    text: str
    pipes: tuple[str, ...] = ()  # to highlight


@dataclass
class Account:
    notes: list[str] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)

    def add(self, places: Sequence[Place], noun: str, meaning: str) -> None:
        """One note for all the places of a kind."""
        if places:
            examples = listed([place.text for place in places])
            self.notes.append(f"{counted(len(places), noun)} {meaning}: {examples}.")
            self.places += places


def place_at(kind: PlaceKind, point: Floats, text: str, *pipes: str) -> Place:
    return Place(kind, float(point[0]), float(point[1]), text, pipes)
