"""What is open: the problem, the design on show, the selection, and the undo history."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from wdsdesigner.base.arrays import Floats, Ints
from wdsdesigner.base.errors import InputError
from wdsdesigner.network.layout import Geometry, geometry
from wdsdesigner.problem.decomposition import Decomposition, find_trees
from wdsdesigner.problem.edits import Change, put
from wdsdesigner.problem.options import Option
from wdsdesigner.problem.problem import Problem
from wdsdesigner.problem.problem_file import revised
from wdsdesigner.problem.spec import DESCRIPTIVE, ProblemSpec
from wdsdesigner.problem.values import KeyPath
from wdsdesigner.runs.result import Result
from wdsdesigner.runs.tradeoff import Tradeoff
from wdsdesigner.verification.advice import advise
from wdsdesigner.verification.design import Design
from wdsdesigner.verification.states import State
from wdsdesigner.verification.verifier import Verification, fully_checked

from .background import Background, Worker

BEST_SO_FAR = "Best so far"


class Opened(NamedTuple):
    problem: Problem
    geometry: Geometry
    trees: Decomposition

    @classmethod
    def of(cls, problem: Problem) -> "Opened":
        return cls(problem, geometry(problem.network), find_trees(problem))


class Shown:
    """A verified design, where it came from, and what has been worked out for it since."""

    def __init__(
        self, design: Design, origin: Result | Tradeoff | None = None, note: str = ""
    ) -> None:
        self.design, self.origin, self.note = design, origin, note
        self.advice: list[str] = design.advice if isinstance(design, Result) else []
        self.fire_flows: dict[str, float] | None = None

    @cached_property
    def by_link(self) -> tuple[Floats, Floats, Floats, list[str]]:
        """Diameter, its duplicate's diameter or NaN, cost and action."""
        links = self.design.problem.network.links
        diameter, twin = links.diameter.tolist(), [np.nan] * len(links.ids)
        price, action = [np.nan] * len(twin), [""] * len(twin)
        for pipe, option in self.design.chosen.items():
            action[pipe], price[pipe] = option.action, option.unit_cost
            if option.diameter:
                (twin if option.twin else diameter)[pipe] = option.diameter
        return np.array(diameter), np.array(twin), np.array(price) * links.length, action


Reversible = tuple[Callable[[], object], Callable[[], object]]  # redo and undo


class _Step(QUndoCommand):
    def __init__(self, text: str, *parts: Reversible) -> None:
        super().__init__(text)
        self._parts = parts

    def redo(self) -> None:
        for redo, _ in self._parts:
            redo()

    def undo(self) -> None:
        for _, undo in self._parts:
            undo()


class Document(QObject):
    opened = Signal()
    problem_changed = Signal()
    view_changed = Signal()  # the design on show, its case, or what is known of it
    selection_changed = Signal()
    told = Signal(str)
    checking = Signal(object)  # a stage, and its share done

    problem: Problem
    geometry: Geometry
    trees: Decomposition

    def __init__(self, background: Background) -> None:
        super().__init__(background)
        self.background, self.undo_stack = background, QUndoStack(self)
        self.is_open = False
        self._clear()

    def _clear(self) -> None:
        self.shown: Shown | None = None
        self.result: Result | None = None
        self.exported: Design | None = None
        self._set_aside: Design | None = None  # while the model is shown as it stands
        self.links: frozenset[int] = frozenset()
        self.nodes: frozenset[int] = frozenset()
        self.case_index = 0
        self.saved: ProblemSpec | None = None

    def open(self, opened: Opened, design: Ints | None = None, saved: bool = True) -> None:
        self.background.cancel("run", "verify", "trees", "checks", "fire", "tables")
        self._clear()
        self.undo_stack.clear()
        self.problem, self.geometry, self.trees = opened
        self.saved, self.is_open = self.problem.spec if saved else None, True
        self.opened.emit()
        self._announce()
        for note in self.problem.notes:
            self.told.emit(note)
        self.solve(design, note="Recovered" if design is not None else "")

    def mark_saved(self, path: Path, spec: ProblemSpec) -> None:
        self.problem, self.saved = replace(self.problem, path=path, as_filed=spec), spec
        self.problem_changed.emit()

    @property
    def modified(self) -> bool:
        return self.is_open and self.problem.spec != self.saved

    @property
    def design(self) -> Design | None:
        return self.shown.design if self.shown else None

    @property
    def best(self) -> Design | None:
        """The design that is worth keeping: the one on show, or else the last one that was."""
        if self.design and self.design.options is not None:
            return self.design
        return self._set_aside or self.result

    @property
    def stale(self) -> bool:
        return self.design is not None and self.outdates(self.design)

    def outdates(self, design: Design) -> bool:
        if (was := design.problem.spec) is self.problem.spec:
            return False
        labels = (*DESCRIPTIVE, "whole_day")
        return any(
            value != getattr(self.problem.spec, key) for key, value in was if key not in labels
        )

    @property
    def case(self) -> State | None:
        cases = self.design.cases if self.design else ()
        return cases[min(self.case_index, len(cases) - 1)] if cases else None

    def put(self, text: str, key: KeyPath, value: object) -> str:
        """Set one key of the problem file. None stands for its default."""
        return self.edit(text, lambda spec: put(spec, key, value))

    def edit(self, text: str, change: Change, carry_design: bool = False) -> str:
        """Change the problem as one undoable step. Returns why it cannot be done, or nothing."""
        before, shown = self.problem, self.shown
        try:
            after = revised(before, change(before.spec))
        except InputError as error:
            return error.cause[0].upper() + error.cause[1:]
        if after.spec == before.spec:
            return ""

        def carry() -> None:
            if shown:
                self.solve(carried(shown.design, after), shown.origin, "Changed by hand")

        steps = [(lambda: self._set_problem(after), lambda: self._set_problem(before))]
        self.undo_stack.push(_Step(text, *steps, *([self._showing(carry)] * carry_design)))
        return ""

    def _showing(self, solve: Callable[[], object]) -> Reversible:
        """Redo and undo of the design on show. Redo returns to what undo left, a run's or not."""
        before, left = self.shown, list[Shown]()

        def redo() -> None:
            self.show(left.pop()) if left else solve()

        def undo() -> None:
            if self.shown and self.shown is not before:
                left.append(self.shown)
            self.show(before) if before else self.solve(None)

        return redo, undo

    def check(self) -> None:
        """Show the model as it stands. Undo brings back a design that was on show."""
        if self.design and self.design is self.best:
            self._set_aside = self.design
            self.undo_stack.push(_Step("Check", self._showing(lambda: self.solve(None))))
        else:
            self.solve(None)

    def try_option(self, pipes: Iterable[int], option: Option) -> None:
        """What if these pipes were built so?"""
        before, problem = self.shown, self.problem
        options = carried(before.design, problem) if before else problem.own_design.copy()
        for decision in set(problem.decision_of[list(pipes)].tolist()) - {-1}:
            if option in problem.decisions[decision].options:
                options[decision] = problem.decisions[decision].options.index(option)

        self.exported = None
        steps = self._showing(
            lambda: self.solve(
                options, before.origin if before else None, "Changed by hand", problem
            )
        )
        self.undo_stack.push(_Step("Change a pipe", steps))

    def solve(
        self,
        options: Ints | None,
        origin: Result | Tradeoff | None = None,
        note: str = "",
        problem: Problem | None = None,
    ) -> None:
        """Verify a design, or the model as it stands, and then show it."""
        chosen = problem or self.problem

        def work(worker: Worker) -> Shown:
            quick = Verification(chosen, options).advance(cases=())
            return prepared(quick.design("that is still running"), origin, note)

        self.background.start("verify", work, self.show)

    def show(self, shown: Shown) -> None:
        self.background.cancel("verify", "checks")
        self.shown = shown
        if shown.design.options is not None:
            self._set_aside = None
        self.view_changed.emit()
        if shown.note != BEST_SO_FAR:
            self._finish_checks(shown)

    def _finish_checks(self, shown: Shown) -> None:
        """Whatever is on show gets the same checks as a run's best design."""
        design = shown.design
        if isinstance(design, Result) and design.stopped:
            return

        def work(worker: Worker) -> tuple[Design, list[str]]:
            checked = fully_checked(design, worker.watch)
            _ = checked.verdict
            return checked, shown.advice or advise(checked, worker.watch)

        def done(found: tuple[Design, list[str]]) -> None:
            shown.design, shown.advice = found
            if self.exported is design:
                self.exported = shown.design
            self.view_changed.emit()

        if design.unchecked or (design.violations and not shown.advice):
            self.background.start("checks", work, done, self.checking.emit)

    def choose_case(self, index: int) -> None:
        self.case_index = max(index, 0)
        self.view_changed.emit()

    def select(self, links: Iterable[int] = (), nodes: Iterable[int] = ()) -> None:
        chosen = frozenset(map(int, links)), frozenset(map(int, nodes))
        if chosen != (self.links, self.nodes):
            self.links, self.nodes = chosen
            self.selection_changed.emit()

    @property
    def selected_pipes(self) -> list[int]:
        return sorted(link for link in self.links if self.problem.network.links.is_pipe[link])

    @property
    def selected_junctions(self) -> list[int]:
        return sorted(
            node for node in self.nodes if node < self.problem.network.nodes.junction_count
        )

    def _set_problem(self, problem: Problem) -> None:
        self.problem = (
            problem
            if problem.path == self.problem.path
            else replace(problem, path=self.problem.path, as_filed=self.problem.as_filed)
        )
        self._announce()
        self.background.start("trees", lambda _: find_trees(problem), self._set_trees)
        if self.design is None or self.design.options is None:
            self.solve(None)

    def _set_trees(self, trees: Decomposition) -> None:
        if not np.array_equal(trees.link_tree, self.trees.link_tree):
            self.trees = trees
            self.view_changed.emit()

    def _announce(self) -> None:
        self.problem_changed.emit()
        self.view_changed.emit()


def prepared(design: Design, origin: Result | Tradeoff | None = None, note: str = "") -> Shown:
    """With the slow parts worked out already, on whichever thread calls this."""
    shown = Shown(design, origin, note)
    _ = shown.by_link, design.verdict
    return shown


def carried(design: Design, problem: Problem) -> Ints:
    """A design's choices in another version of its problem, as far as that still offers them."""
    options = problem.own_design.copy()
    for index, (pipes, offered, _) in enumerate(problem.decisions):
        if was := design.chosen.get(pipes[0]):
            same = [
                i
                for i, o in enumerate(offered)
                if (o.action, o.diameter) == (was.action, was.diameter)
            ]
            options[index] = offered.index(was) if was in offered else (same or [options[index]])[0]
    return options
