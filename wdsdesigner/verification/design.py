"""A design as EPANET confirms it, in every case, from the very text that is exported."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Ints
from ..base.errors import InputError
from ..base.files import StrPath, refuse_to_replace, write_atomically
from ..problem.decisions import Option
from ..problem.problem import Problem
from ..problem.problem_file import as_problem
from .day import DayCheck, check_day
from .findings import CaseResult, Finding
from .fire_flow import available_fire_flows
from .judging import assess
from .session import Session


class SweepCase(NamedTuple):
    """The outcome at one hydrant, or with one pipe closed."""

    name: str
    kind: str  # "fire" or "failure"
    id: str
    feasible: bool
    finding: Finding | None  # its worst violation, or else its critical junction
    unserved_demand: float  # that no design could serve
    unserved: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    problem: Problem
    options: Ints | None  # None for the model as it stands
    cost: float
    violation: float
    cases: tuple[CaseResult, ...]  # those stated, then the worst of each sweep
    sweep: tuple[SweepCase, ...]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: cost {self.cost:,.2f}, feasible {self.feasible}>"

    @cached_property
    def violations(self) -> list[Finding]:
        """The worst first. A case of a sweep gives only its worst."""
        found = [finding for case in self._stated for finding in case.violations]
        found += [case.finding for case in self.sweep if case.finding and not case.feasible]
        return sorted(found, key=lambda finding: -finding.severity)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def resilience(self) -> float:
        """Prasad and Park's index: the lowest over the stated cases."""
        return float(np.nan_to_num(min(case.assessment.resilience for case in self._stated)))

    @property
    def critical(self) -> Finding | None:
        found = [case.critical for case in self.cases if case.critical]
        return max(found, key=lambda finding: finding.severity, default=None)

    @cached_property
    def chosen(self) -> dict[int, Option]:
        return {} if self.options is None else self.problem.chosen(self.options)

    @property
    def diameters(self) -> dict[str, float]:
        """Of every pipe that is built, duplicates included, by id."""
        links, chosen = self.problem.network.links, self.chosen
        built = {links.ids[pipe]: float(links.diameter[pipe]) for pipe in links.pipes.tolist()}
        for pipe, option in chosen.items():
            if option.action == "omit":
                del built[links.ids[pipe]]
            elif option.diameter:
                doubled = option.action == "duplicate"
                built[self.problem.duplicate_ids[pipe] if doubled else links.ids[pipe]] = (
                    option.diameter
                )
        return built

    def write_inp(self, path: StrPath, *, overwrite_input: bool = False) -> None:
        if not overwrite_input:
            refuse_to_replace(path, self.problem.inputs)
        write_atomically(path, self.problem.inp_bytes(self.options))

    def to_wntr(self) -> Any:
        """The sized network as a WaterNetworkModel."""
        from wntr.network import WaterNetworkModel

        from ..network.for_wntr import plain_inp

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"{self.problem.network.name}.inp"
            path.write_bytes(plain_inp(self.problem.inp_bytes(self.options)))
            return WaterNetworkModel(str(path))

    def check_day(self) -> DayCheck | None:
        """EPANET's extended-period run; None for a model with no duration."""
        return check_day(self.problem, self.options)

    def available_fire_flows(self) -> dict[str, float]:
        """By hydrant: the flow at which the first junction reaches its least pressure."""
        return available_fire_flows(self.problem, self.options)

    @property
    def _stated(self) -> tuple[CaseResult, ...]:
        return self.cases[: len(self.problem.stated_cases)]


def check(problem: Any, design: ArrayLike | None = None) -> Design:
    """Solve a design (one option number per decision), or the model as it stands, in EPANET."""
    problem = as_problem(problem)
    if design is None:
        return verify(problem, None)
    options = problem.checked(design)
    if len(options) != 1 or ((options < 0) | (options >= problem.counts)).any():
        raise InputError("A design is one row, each number below its decision's option count.")
    return verify(problem, options[0])


def verify(problem: Problem, options: Ints | None, on_case: Callable[[], object] = bool) -> Design:
    network = problem.network
    stated, sweep, violation = [], [], 0.0
    worst: dict[tuple[str, int], tuple[float, CaseResult]] = {}
    with Session.of_design(problem, options) as session:
        for index, scenario in enumerate(problem.scenarios):
            on_case()
            snapshot = problem.snapshot(index)
            reading = session.solve(snapshot)
            found = assess(network, snapshot, reading, session.origin)
            case = CaseResult(problem, index, session.link_ids, session.origin, reading, found)
            violation += 0.0 if case.feasible else found.violation
            if scenario.kind == "stated":
                stated.append(case)
                continue
            finding = case.violations[0] if case.violations else case.critical
            ids = network.nodes.ids if scenario.kind == "fire" else network.links.ids
            lost = snapshot.lost_demand * (scenario.kind == "failure")
            unserved = tuple(network.nodes.ids[node] for node in np.flatnonzero(lost))
            outcome = (case.feasible, finding, float(lost.sum()), unserved)
            sweep.append(SweepCase(scenario.name, scenario.kind, ids[scenario.item], *outcome))
            key, severity = (
                (scenario.kind, scenario.sweep),
                finding.severity if finding else -np.inf,
            )
            if key not in worst or severity > worst[key][0]:
                worst[key] = severity, case
    cost = 0.0 if options is None else round(float(problem.cost(options)), 2)
    cases = (*stated, *(case for _, case in worst.values()))
    return Design(problem, options, cost, violation, cases, tuple(sweep))
