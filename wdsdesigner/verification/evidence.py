"""What EPANET found of one design, and what it has not looked at."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..problem.choices import Choice, PlantOption
from ..problem.options import Option
from ..problem.problem import Problem
from ..problem.requirements import DAY
from .day import DayCheck
from .extremes import Extremes
from .findings import Finding, worst_first
from .pumps import PumpDuty
from .states import State


class SweepCase(NamedTuple):
    """The outcome at one hydrant, or with one pipe closed."""

    name: str
    kind: str  # "fire" or "failure"
    id: str
    feasible: bool
    finding: Finding | None  # its worst violation, or else its critical junction
    unserved_demand: float  # that no design could serve
    unserved: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evidence:
    problem: Problem
    options: Ints | None  # None for the model as it stands
    capital_cost: float
    energy_cost: float  # its present worth
    violation: float
    cases: tuple[State, ...]  # those stated, then the worst of the day and of each sweep
    sweep: tuple[SweepCase, ...]
    day: DayCheck | None
    breaches: tuple[Finding, ...]  # of the buildable rules
    pumps: tuple[PumpDuty, ...]
    extremes: Extremes  # over all that decides feasibility
    unchecked: tuple[int, ...]  # cases, and DAY
    why_unchecked: str
    tanks_before: Mapping[str, str]  # what each does in the model as it stands
    optimal: bool = False  # proven
    out_of_reach: tuple[Finding, ...] = ()  # that no design was found to mend
    cost_without_rules: float | None = None  # of a design that EPANET has passed
    search_cautions: tuple[str, ...] = ()

    @property
    def cost(self) -> float:
        return round(self.capital_cost + self.energy_cost, 2)

    @cached_property
    def violations(self) -> list[Finding]:
        """The worst first. A case of a sweep gives only its worst, and so does an item all day."""
        day = self.day if self.problem.requirements.binding_day else None
        stated = [s for s in self.stated if not (day and s.snapshot.scenario.kind == "day")]
        found = [finding for state in stated for finding in state.violations]
        found += [case.finding for case in self.sweep if case.finding and not case.feasible]
        return worst_first([*found, *self.breaches, *(day.violations if day else ())])

    @property
    def complete(self) -> bool:
        """Whether EPANET has solved all that decides feasibility."""
        binding = self.problem.requirements.binding_day
        return not any(binding or case != DAY for case in self.unchecked)

    @property
    def feasible(self) -> bool:
        return self.complete and not self.violations

    @property
    def resilience(self) -> float:
        """Prasad and Park's index: the lowest over the stated cases."""
        return float(np.nan_to_num(min(state.resilience for state in self.stated)))

    @property
    def critical(self) -> Finding | None:
        return self.extremes.critical

    @cached_property
    def chosen(self) -> dict[int, Option]:
        return {} if self.options is None else self.problem.chosen(self.options)

    @property
    def chosen_plant(self) -> list[tuple[Choice, PlantOption]]:
        return self.problem.chosen_plant(self.options)

    @property
    def stated(self) -> tuple[State, ...]:
        return self.cases[: len(self.problem.stated_cases)]
