"""Edits that add, move and split items."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...epanet.codes import Formula
from ..text import InpText, parse_number
from .properties import keyed_rows, values_of
from .rows import FROM_MAP, GUESSED, SECTION_OF, Field, Kind, Rows, defined, row_text

Point = tuple[float, float]
_ROUGHNESS = {
    Formula.HAZEN_WILLIAMS: 130,
    Formula.DARCY_WEISBACH: 0.1,
    Formula.CHEZY_MANNING: 0.011,
}


def points_of(text: InpText, section: str, name: str) -> list[Point]:
    rows = (text.lines[at].fields[1:3] for at in text.by_id(section).get(name, ()))
    pairs = (
        [parse_number(word.replace(",", ".")) for word in row] for row in rows if len(row) == 2
    )
    return [(x, y) for x, y in pairs if x is not None and y is not None]


def path_of(rows: Rows, link: str) -> list[Point]:
    text = rows.text
    ends = rows.line(rows.position("link", link)).fields[1:3]
    start, end = (points_of(text, "COORDINATES", name)[-1:] for name in ends)
    if not (start and end):
        raise InputError(f"Link {link} has an end without coordinates.")
    return [*start, *points_of(text, "VERTICES", link), *end]


def drawn_length(path: Sequence[Point]) -> float:
    return sum(itertools.starmap(math.dist, itertools.pairwise(path)))


def nearest_on(path: Sequence[Point], point: Point) -> tuple[int, Point]:
    """The nearest segment, and the nearest point of it."""
    start, step = np.array(path[:-1]), np.diff(path, axis=0)
    along = ((point - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-30)
    feet = start + along.clip(0, 1)[:, None] * step
    index = int(np.hypot(*(feet - point).T).argmin())
    return index, (float(feet[index, 0]), float(feet[index, 1]))


def _as_length(value: float) -> float:
    return max(round(value, 2), 0.01)


class AddNode(NamedTuple):
    kind: Kind
    id: str
    point: Point
    ground: float
    mark: str = ""

    def apply(self, rows: Rows) -> None:
        rows.require_free("node", self.id)
        metre, ground = 1 if rows.network.units.metric else 3, round(self.ground, 2)
        values = {  # sources begin high enough to give a usual pressure
            "junction": (ground, 0),
            "reservoir": (ground + 40 * metre,),
            "tank": (ground + 35 * metre, 3 * metre, 0, 5 * metre, 15 * metre, 0),
        }
        rows.add(SECTION_OF[self.kind], row_text(self.id, *values[self.kind], comment=self.mark))
        rows.set_rows(
            "COORDINATES", rows.text.by_id("COORDINATES").get(self.id, ()), [[self.id, *self.point]]
        )


class AddLink(NamedTuple):
    kind: Kind
    id: str
    start: str
    end: str
    bends: Sequence[Point] = ()
    scale: float | None = None  # length per unit of the map; None where it is schematic

    def apply(self, rows: Rows) -> None:
        rows.require_free("link", self.id)
        for name in (self.start, self.end):
            rows.position("node", name)
        if self.start == self.end:
            raise InputError("A link needs two different ends.")
        units, mark = rows.network.units, ""
        diameter = 150 if units.metric else 6
        values: tuple[Field, ...] = (diameter, "TCV", 0, 0)  # the one type that may join any nodes
        if self.kind == "pipe":
            length, mark = 100.0 if units.metric else 330.0, GUESSED
            if self.scale:
                start, end = (
                    points_of(rows.text, "COORDINATES", n)[-1:] for n in (self.start, self.end)
                )
                length, mark = self.scale * drawn_length([*start, *self.bends, *end]), FROM_MAP
            else:
                rows.notes.append(f"The map is not to scale, so type the length of pipe {self.id}.")
            values = (_as_length(length), diameter, _ROUGHNESS[rows.network.formula], 0, "Open")
            rows.laid.append(self.id)
        elif self.kind == "pump":
            names = (f"C{n}" for n in itertools.count(1))
            curve = next(name for name in names if defined(rows.text, "curve", name) is None)
            flow = float(f"{0.7 * units.flow_per_cfs:.1g}")
            rows.add("CURVES", row_text(curve, flow, 30 if units.metric else 100))
            values = ("HEAD", curve)
        rows.add(
            SECTION_OF[self.kind], row_text(self.id, self.start, self.end, *values, comment=mark)
        )
        SetBends(self.id, self.bends).write(rows)


class SetBends(NamedTuple):
    id: str
    bends: Sequence[Point]

    def apply(self, rows: Rows) -> None:
        rows.position("link", self.id)
        self.write(rows)

    def write(self, rows: Rows) -> None:
        positions = rows.text.by_id("VERTICES").get(self.id, ())
        rows.set_rows("VERTICES", positions, [[self.id, *point] for point in self.bends])


class MoveNodes(NamedTuple):
    points: Mapping[str, Point]

    def apply(self, rows: Rows) -> None:
        for name, point in self.points.items():
            rows.position("node", name)
            rows.set_rows(
                "COORDINATES", rows.text.by_id("COORDINATES").get(name, ()), [[name, *point]]
            )


class Measure(NamedTuple):
    """Take lengths from the map. Unless `asked`, only those that came from it."""

    pipes: Collection[str]
    scale: float
    asked: bool = False

    def apply(self, rows: Rows) -> None:
        for name in self.pipes:
            position = rows.position("link", name)
            line = rows.line(position)
            if line.section == "PIPES" and (self.asked or FROM_MAP in line.text):
                rows.put(position, {3: _as_length(self.scale * drawn_length(path_of(rows, name)))})
                rows.unmark(position, GUESSED)


class SplitPipe(NamedTuple):
    """At a node that is there. The halves share the length; the first keeps the id, and with it
    the fittings, the status and the controls."""

    id: str
    node: str
    new_id: str

    def apply(self, rows: Rows) -> None:
        text, position = rows.text, rows.position("link", self.id)
        line = rows.line(position)
        rows.position("node", self.node)
        rows.require_free("link", self.new_id)
        if line.section != "PIPES" or self.node in line.fields[1:3]:
            raise InputError("Only a pipe can be split, and only between its ends.")
        path, point = path_of(rows, self.id), points_of(text, "COORDINATES", self.node)[-1]
        index, foot = nearest_on(path, point)
        share = drawn_length([*path[: index + 1], foot]) / (drawn_length(path) or 1)
        old = values_of(text, "pipe", self.id)
        length = float(old["length"] or 330)
        first = float(f"{length * min(max(share, 0.001), 0.999):.5g}")
        mark = next((mark for mark in (FROM_MAP, GUESSED) if mark in line.text), "")
        rest: tuple[Field, ...] = (line.fields[2], length - first, *line.fields[4:6])
        rows.put(position, {2: self.node, 3: first})
        rows.add("PIPES", row_text(self.new_id, self.node, *rest, comment=mark))
        SetBends(self.id, path[1 : index + 1]).write(rows)
        SetBends(self.new_id, path[index + 1 : -1]).write(rows)
        shared = [(at, 0) for at in text.by_id("LEAKAGE").get(self.id, ())]
        for section, word in (("TAGS", "LINK"), ("REACTIONS", "BULK"), ("REACTIONS", "WALL")):
            shared += [(at, 1) for at in keyed_rows(text, section, word, self.id)]
        for at, field in shared:
            rows.add_after(at, text.lines[at].with_fields({field: self.new_id}))
        rows.became["link"][self.id] = (self.id, self.new_id)
