"""Checking a design in EPANET, from the very text that is exported. It can stop, and go on."""

import contextlib
import itertools
import math
import weakref
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Ints
from ..base.control import Finished, Watch, unwatched
from ..base.errors import InputError
from ..base.workers import worker_count
from ..problem.problem import Problem
from ..problem.problem_file import as_problem
from ..problem.requirements import DAY, RULES
from .breaches import breaches
from .day import DayCheck, run_day
from .design import Design
from .evidence import SweepCase
from .extremes import Extremes
from .findings import Finding
from .pumps import PumpRecord
from .session import Session
from .states import State, judged_states
from .sweeping import swept_states
from .tanks import tank_outcomes

_KEPT = 64  # verifications, so that no design is checked twice
_tanks_before: "weakref.WeakKeyDictionary[Problem, dict[bool, dict[str, str]]]" = (
    weakref.WeakKeyDictionary()
)


class Verification:
    def __init__(self, problem: Problem, options: Ints | None, workers: int | None = None) -> None:
        self.problem, self.options, self._workers = problem, options, worker_count(workers)
        self.failures: dict[int, Finding] = {}  # the worst of each case that fails, and of DAY
        self._breaches = breaches(problem, options)
        if self._breaches:
            self.failures[RULES] = self._breaches[0]
        self.violation = float(len(self._breaches))
        self._capital = 0.0 if options is None else round(float(problem.cost(options)), 2)
        self._pumps = PumpRecord(problem.as_built(options).network)
        self._stated: dict[int, State] = {}
        self._swept: dict[int, SweepCase] = {}
        self._worst: dict[tuple[str, int], tuple[float, State]] = {}
        self._extremes = Extremes()
        self._day: DayCheck | None = None

    @property
    def deciding(self) -> list[int]:
        """All that decides feasibility, the quickest first."""
        problem, stated = self.problem, self.problem.stated_cases
        day = [DAY] if problem.requirements.binding_day else []
        return [*stated, *day, *range(len(stated), len(problem.scenarios))]

    @property
    def cost(self) -> float:
        return self._capital + self._energy

    @property
    def _energy(self) -> float:
        energy = self.problem.spec.energy
        yearly = self._pumps.yearly_cost + (self._day.pumps.yearly_cost if self._day else 0)
        return round(yearly * energy.present_worth, 2) if energy else 0.0

    @property
    def day_findings(self) -> tuple[Finding, ...]:
        return self._day.violations if self._day else ()

    @property
    def passes(self) -> bool:
        return not self.failures and not self._pending(self.deciding)

    def advance(
        self,
        watch: Watch = unwatched,
        cases: Iterable[int] | None = None,
        most_failures: float = math.inf,
    ) -> Self:
        """Check these cases, or all that decide. The stated ones are always checked first."""
        wanted = self.deciding if cases is None else cases
        todo = self._pending(dict.fromkeys([*self.problem.stated_cases, *wanted]))
        if not todo or (self._stated and len(self.failures) >= most_failures):
            return self
        problem = self.problem
        with Session.of_design(problem, self.options) as session:
            for swept, part in itertools.groupby(
                todo, lambda i: i >= 0 and problem.scenarios[i].swept
            ):
                if swept:
                    self._sweep(session, list(part), watch, most_failures)
                    continue
                for case in part:
                    if case == DAY:
                        self._run_day(session, watch)
                    else:
                        self._take(next(judged_states(session, [case])))
        return self

    def _sweep(
        self, session: Session, cases: list[int], watch: Watch, most_failures: float
    ) -> None:
        def another() -> Session:
            return Session.of_design(self.problem, self.options)

        total, states = (
            len(self.problem.scenarios),
            swept_states(session, another, cases, self._workers),
        )
        with contextlib.closing(states):
            for _ in cases:
                if len(self.failures) >= most_failures:
                    break
                watch("Checking cases in EPANET", len(self._stated) + len(self._swept), total)
                self._take(next(states))

    def finish(self, watch: Watch = unwatched, cases: Iterable[int] | None = None) -> Self:
        """Also a day that does not decide, and what the tanks do in the model as it stands."""
        problem = self.problem
        if problem.requirements.day and problem.spec.whole_day:
            self.advance(watch, [DAY])
        self.advance(watch, cases)
        known, by_day = _tanks_before.setdefault(problem, {}), self._day is not None
        if (
            self.options is not None
            and by_day not in known
            and any(w for w, _ in self._tanks().values())
        ):
            before = Verification(problem, None).advance(watch, [DAY] if by_day else [])
            known[by_day] = {name: does for name, (_, does) in before._tanks().items()}
        return self

    def design(self, why_unchecked: str = "that has not been run for this design") -> Design:
        """As far as it has been checked."""
        problem, options, day = self.problem, self.options, self._day
        self.advance(cases=())
        extremes, states = Extremes(), list(self._stated.values())
        extremes.merge(self._extremes)
        if day and problem.requirements.binding_day:
            extremes.merge(day.extremes)
            states.append(day.worst)
        everything = [*range(len(problem.scenarios)), *([DAY] if problem.requirements.day else [])]
        before = _tanks_before.get(problem, {}).get(day is not None, {})
        return Design(
            problem=problem,
            options=options,
            capital_cost=self._capital,
            energy_cost=self._energy,
            breaches=tuple(self._breaches),
            pumps=self._pumps.joined(day.pumps if day else None),
            violation=self.violation,
            cases=(*states, *(self._worst[key][1] for key in sorted(self._worst, reverse=True))),
            sweep=tuple(self._swept[case] for case in sorted(self._swept)),
            day=day,
            extremes=extremes,
            unchecked=tuple(self._pending(everything)),
            why_unchecked=why_unchecked,
            tanks_before={} if options is None else before,
        )

    def _pending(self, cases: Iterable[int]) -> list[int]:
        done = self._stated.keys() | self._swept.keys() | ({DAY} if self._day else set())
        return [case for case in cases if case not in done]

    def _tanks(self) -> dict[str, tuple[bool, str]]:
        return tank_outcomes(list(self._stated.values()), self._day)

    def _run_day(self, session: Session, watch: Watch) -> None:
        self._day = day = run_day(session, watch)
        if self.problem.requirements.binding_day and day.violations:
            self.failures[DAY] = day.violations[0]
            self.violation += day.violation

    def _take(self, state: State) -> None:
        scenario, network = state.snapshot.scenario, self.problem.network
        self._extremes.add(state)
        if not state.feasible and scenario.kind != "day":  # the day's own run judges its start
            self.failures[state.index] = state.worst_violation
            self.violation += state.assessment.violation
        if not scenario.swept:
            self._stated[state.index] = state
            self._pumps.add_case(state)
            return
        finding = self.failures.get(state.index, state.critical)
        name = (network.nodes if scenario.kind == "fire" else network.links).ids[scenario.item]
        lost = state.snapshot.lost_demand * (scenario.kind == "failure")
        unserved = tuple(network.nodes.ids[node] for node in np.flatnonzero(lost))
        outcome = state.feasible, finding, float(lost.sum()), unserved
        self._swept[state.index] = SweepCase(scenario.name, scenario.kind, name, *outcome)
        key, severity = (scenario.kind, -scenario.sweep), finding.severity if finding else -np.inf
        if key not in self._worst or severity > self._worst[key][0]:
            self._worst[key] = severity, state


class Verifier:
    """The verifications of one problem's designs."""

    def __init__(self, problem: Problem, workers: int | None = None) -> None:
        self.problem, self._workers = problem, workers
        self._known: dict[bytes, Verification] = {}

    def of(self, design: Ints) -> Verification:
        key = design.tobytes()
        known = self._known.pop(key, None)
        self._known[key] = known or Verification(self.problem, design, self._workers)
        if len(self._known) > _KEPT:
            del self._known[next(iter(self._known))]
        return self._known[key]

    def has_passed(self, design: Ints) -> bool:
        return (known := self._known.get(design.tobytes())) is not None and known.passes


def verify(problem: Problem, options: Ints | None, watch: Watch = unwatched) -> Design:
    """Every check. If the watch ends it, the design says what was left unchecked."""
    verification = Verification(problem, options)
    with contextlib.suppress(Finished):
        verification.finish(watch)
    return verification.design("it was stopped")


def fully_checked(design: Design, watch: Watch = unwatched) -> Design:
    """The design with the day's check, and whatever else it still lacks."""
    skipped = (
        () if design.problem.spec.whole_day or design.problem.requirements.binding_day else (DAY,)
    )
    if design.unchecked == skipped or not design.unchecked:
        return design
    verification = Verification(design.problem, design.options)
    with contextlib.suppress(Finished):
        if design.complete:  # only a day that does not decide is left, so the sweeps stand
            found = verification.finish(watch, cases=()).design()
            return replace(
                design,
                day=found.day,
                pumps=found.pumps,
                tanks_before=found.tanks_before,
                unchecked=(),
            )
        return replace(verification.finish(watch).design(), search_cautions=design.search_cautions)
    return design


def check(problem: Any, design: ArrayLike | None = None) -> Design:
    """Solve a design (one option number per decision), or the model as it stands, in EPANET."""
    problem = as_problem(problem)
    if design is None:
        return verify(problem, None)
    options = problem.checked(design)
    if len(options) != 1 or ((options < 0) | (options >= problem.counts)).any():
        raise InputError("A design is one row, each number below its decision's option count.")
    return verify(problem, options[0])
