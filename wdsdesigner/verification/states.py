"""The one loop that makes states and judges them. A state is a case, or a step of the day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.wording import clock
from ..problem.bounds import TOLERANCE
from ..problem.problem import Problem
from ..problem.requirements import DAY, DayRequirement
from ..problem.snapshot import Snapshot, seconds_of
from ..problem.spec import NODE_QUANTITIES
from .findings import Finding, worst_first
from .judging import Assessment, assess, resilience
from .session import Lay, Reading, Session


@dataclass(frozen=True, eq=False, repr=False)
class State:
    problem: Problem
    index: int  # among the problem's cases, or DAY
    seconds: int
    snapshot: Snapshot
    link_ids: tuple[str, ...]  # with the duplicates
    origin: Ints
    reading: Reading
    assessment: Assessment
    tolerance: float

    @property
    def name(self) -> str:
        return self.snapshot.scenario.name

    @property
    def feasible(self) -> bool:
        return self.assessment.violation == 0

    @property
    def heads(self) -> dict[str, float | None]:
        """By junction id; None where it is cut off."""
        return self._by_junction(self.values("head"))

    @property
    def pressures(self) -> dict[str, float | None]:
        return self._by_junction(self.values("pressure"))

    @property
    def flows(self) -> dict[str, float]:
        return dict(zip(self.link_ids, np.nan_to_num(self.reading.flows).tolist(), strict=True))

    def values(self, quantity: str) -> Floats:
        return self.assessment.checks[quantity].values

    @cached_property
    def margins(self) -> Floats:
        """By junction: pressure above the least allowed; NaN where there is no such limit."""
        checks, per_head = self.assessment.checks, self.problem.network.units.pressure_per_head
        by_pressure, by_head = (checks[q].values - checks[q].limits.low for q in NODE_QUANTITIES)
        margins = np.minimum(by_pressure, by_head * per_head)
        return np.where(np.isinf(margins), np.nan, margins)

    @cached_property
    def violations(self) -> list[Finding]:
        """The worst first."""
        return self._broken(slice(None))

    @property
    def worst_violation(self) -> Finding:
        return self._broken(slice(1))[0]

    def _broken(self, part: slice) -> list[Finding]:
        network = self.problem.network
        if not self.reading.converged:
            return [Finding(self.name, "convergence", "", 0, 0, "", 1e12, self.index)]
        stranded = {
            network.nodes.ids[i]: i for i in np.flatnonzero(self.assessment.stranded).tolist()
        }
        if self.snapshot.has_unlinked_demand(network):
            stranded |= {name: -1 for name, draws in network.unconnected.items() if draws}
        found = [
            Finding(self.name, "supply", name, 0, 0, "", 1e11, self.index, node)
            for name, node in stranded.items()
        ]
        for quantity, check in self.assessment.checks.items():
            beyond = check.beyond
            broken = np.flatnonzero(beyond > self.tolerance)
            broken = broken[np.argsort(-(beyond * check.weight)[broken], kind="stable")][part]
            found += [self._finding(quantity, i, beyond[i]) for i in broken.tolist()]
        return worst_first(found)

    def nearest(self, count: int) -> list[Finding]:
        """Of each quantity, the limits that are nearest to being broken."""
        found = []
        for quantity, (values, limits, _) in self.assessment.checks.items():
            beyond = self.assessment.checks[quantity].beyond
            for i in np.argsort(-beyond)[: min(count, np.isfinite(beyond).sum())].tolist():
                low = values[i] - limits.low[i] < limits.high[i] - values[i]
                found.append(self._finding(quantity, i, beyond[i], limits[not low][i]))
        return found

    @cached_property
    def failing(self) -> tuple[Bools, Bools]:
        """The junctions, and the links, that break a limit."""
        over = {
            name: check.beyond > self.tolerance for name, check in self.assessment.checks.items()
        }
        return over["pressure"] | over["head"] | self.assessment.stranded, over["velocity"] | over[
            "gradient"
        ] | over.get("rating", False)

    @cached_property
    def critical(self) -> Finding | None:
        """The junction with least to spare above its lower limit."""
        if np.isnan(self.margins).all():
            return None
        node, checks = int(np.nanargmin(self.margins)), self.assessment.checks
        short = {q: checks[q].limits.low[node] - checks[q].values[node] for q in NODE_QUANTITIES}
        quantity = max(short, key=lambda q: short[q] * checks[q].weight)
        return self._finding(quantity, node, short[quantity], checks[quantity].limits.low[node])

    @cached_property
    def fastest(self) -> tuple[float, str]:
        """A velocity and its pipe."""
        velocities = np.nan_to_num(self.values("velocity"))
        return float(velocities.max()), self.link_ids[int(velocities.argmax())]

    @cached_property
    def resilience(self) -> float:
        required = self.snapshot.bounds.required_head
        return resilience(self.problem.network, required, self.reading, self.origin)

    @property
    def hourly_costs(self) -> Floats:
        """Of each pump's energy; zero where the problem does not count it."""
        network, energy = self.problem.network, self.problem.spec.energy
        if energy is None:
            return np.zeros(len(self.reading.power))
        factors = network.schedule.factors(self.seconds)
        prices = [
            energy.price_for(pump) * factors[pump.price_pattern]
            for pump in network.links.pumps.values()
        ]
        return self.reading.power * prices

    def _finding(
        self, quantity: str, item: int, beyond: float, limit: float | None = None
    ) -> Finding:
        network, check = self.problem.network, self.assessment.checks[quantity]
        value, low = check.values[item], check.limits.low[item]
        limit = (low if value < low else check.limits.high[item]) if limit is None else limit
        name = (network.nodes.ids if quantity in NODE_QUANTITIES else self.link_ids)[item]
        severity = beyond * (
            check.weight[item] if isinstance(check.weight, np.ndarray) else check.weight
        )
        unit = network.units.of("pressure" if quantity == "rating" else quantity)
        place = self.index, item if quantity in NODE_QUANTITIES else int(self.origin[item])
        return Finding(
            self.name, quantity, name, float(value), float(limit), unit, float(severity), *place
        )

    def _by_junction(self, values: Floats) -> dict[str, float | None]:
        network = self.problem.network
        known = [value if np.isfinite(value) else None for value in values.tolist()]
        return dict(zip(network.nodes.ids, known, strict=False)) | dict.fromkeys(
            network.unconnected
        )


def judged_states(
    session: Session, cases: Iterable[int], lay: Lay | None = None, follow_on: bool = False
) -> Iterator[State]:
    """One state for each of these cases; for DAY, one for each step.

    With `follow_on`, a fire may start from the flows of the case before it.
    """
    problem = session.problem
    for done, case in enumerate(cases):
        day = problem.requirements.day if case == DAY else None
        solved = (
            _day_steps(session, day, lay)
            if day
            else [_one_case(session, case, lay, follow_on and done > 0)]
        )
        tolerance = day.tolerance if day else TOLERANCE
        for seconds, snapshot, reading in solved:
            found = assess(session, snapshot, reading, tolerance)
            links = session.link_ids, session.origin
            yield State(problem, case, seconds, snapshot, *links, reading, found, tolerance)


def _one_case(
    session: Session, case: int, lay: Lay | None, follows: bool
) -> tuple[int, Snapshot, Reading]:
    snapshot = session.problem.snapshot(case)
    return (
        seconds_of(snapshot.scenario.case),
        snapshot,
        session.solve(snapshot, lay, follows and snapshot.scenario.kind == "fire"),
    )


def _day_steps(
    session: Session, day: DayRequirement, lay: Lay | None
) -> Iterator[tuple[int, Snapshot, Reading]]:
    problem = session.problem
    network, limits, start = problem.network, problem.day_bounds, problem.snapshot(DAY)
    emits = network.nodes.emitter[: network.nodes.junction_count] > 0
    for seconds, reading in session.run_day(day, lay):
        demand = network.junction_demands(seconds) * day.scenario.case.demand_multiplier
        snapshot = replace(
            start,
            scenario=day.scenario._replace(name=f"Day at {clock(seconds)}"),
            demand=np.where(limits.unserved & day.scenario.excused, 0.0, demand),
            unserved=limits.unserved,
            bounds=limits.drawing.where(emits | (demand > 0), limits.idle),
        )
        yield seconds, snapshot, reading
