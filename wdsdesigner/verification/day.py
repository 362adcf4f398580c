"""The steps of EPANET's extended-period run, gathered into the outcome of the day."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.control import Watch, unwatched
from ..base.wording import clock, counted, sentence
from ..epanet.codes import LinkKind
from ..kernels.arrays import VELOCITY_WEIGHT
from ..problem.bounds import TOLERANCE
from ..problem.problem import Problem
from ..problem.problem_file import revised
from ..problem.requirements import DAY, EMPTY, REFILLED
from ..problem.spec import Case, Day
from .extremes import Extremes
from .findings import Finding, worst_first
from .pumps import PumpRecord
from .session import Lay, Session
from .states import State, judged_states

_MOST_NAMED = 3


class TankDay(NamedTuple):
    id: str
    start_level: float
    lowest_level: float
    end_level: float
    empty_at: float | None  # hours
    refills: bool

    def outcome(self, unit: str) -> str:
        if self.empty_at is not None:
            return f"is empty at {clock(3600 * self.empty_at)}"
        fall = f"it ends {self.start_level - self.end_level:.2f} {unit} below its start"
        return "refills" if self.refills else f"does not refill: {fall}"


@dataclass(frozen=True, eq=False, repr=False)
class DayCheck:
    problem: Problem
    hours: Floats
    lowest_pressures: Floats  # at each time, among the junctions that have a lower limit
    levels: Floats  # [time, tank]
    lowest_junction: str
    failing_hours: tuple[float, ...]
    unsolved_hours: tuple[float, ...]
    tanks: tuple[TankDay, ...]
    failing_case: Case | None  # the worst time, with its tank levels and link states
    violations: tuple[Finding, ...]  # each item's worst
    violation: float
    worst: State
    extremes: Extremes
    pumps: PumpRecord

    @property
    def lowest_pressure(self) -> float:
        return float(self.lowest_pressures.min())

    @property
    def lowest_hour(self) -> float:
        return float(self.hours[self.lowest_pressures.argmin()])

    @property
    def passes(self) -> bool:
        """A tank must refill only where the day is designed for."""
        binding = self.problem.requirements.binding_day
        return not any(binding or found.quantity != "refill" for found in self.violations)

    def with_failing_case(self) -> Problem:
        """The problem with the worst time as one more case, or else with the day itself."""
        spec = self.problem.spec
        if self.failing_case is None:
            day = spec.day if self.passes else spec.day or Day()
            return self.problem if day is spec.day else revised(self.problem, spec.changed(day=day))
        cases = (*(spec.cases or (Case(name="Base"),)), self.failing_case)
        return revised(self.problem, spec.changed(cases=cases))

    def overview(self) -> str:
        units = self.problem.network.units
        lowest = f"the lowest pressure is {self.lowest_pressure:z,.2f} {units.pressure},"
        if self.lowest_pressure < -1000 * units.pressure_per_foot:
            lowest = "the supply fails, worst"
        return (
            f"Over {self.hours[-1]:g} hours in EPANET, {lowest} at junction "
            f"{self.lowest_junction} at {clock(3600 * self.lowest_hour)}."
        )

    def failures(self) -> list[str]:
        """Of limits at junctions and in pipes: the worst of each quantity."""
        worst = {found.quantity: found for found in self.violations[::-1] if not found.at_tank}
        said = [sentence(str(found)) for found in worst_first(worst.values())[:_MOST_NAMED]]
        if self.failing_hours:
            steps, first = counted(len(self.failing_hours), "time step"), self.failing_hours[0]
            said.insert(0, f"Limits are not met at {steps}, first at {clock(3600 * first)}.")
        return said

    def sentences(self) -> list[str]:
        unit = self.problem.network.units.length
        troubled = [tank for tank in self.tanks if tank.empty_at is not None or not tank.refills]
        return [
            self.overview(),
            *self.failures(),
            *(f"Tank {t.id} {t.outcome(unit)}." for t in troubled),
        ]


class DayRecord:
    """Takes the day's states one by one, and keeps only the worst."""

    def __init__(self, session: Session) -> None:
        problem = session.problem
        self._least_velocity = np.where(
            session.is_new, *problem.day_bounds.least_velocity[:, session.origin]
        )
        assert problem.requirements.day
        self._problem, self._day = problem, problem.requirements.day
        self._tanks = list(problem.network.nodes.storage)
        self._steps: list[
            tuple[float, float, int]
        ] = []  # hours, and the lowest pressure's junction
        self._levels: list[Floats] = []
        self._failing: list[float] = []
        self._unsolved: list[float] = []
        self._found: dict[tuple[str, int, bool], Finding] = {}
        self._extremes, self._fastest = Extremes(), np.full(1, np.nan)
        self._worst: State | None = None
        self._pumps = PumpRecord(problem.network)

    def add(self, state: State) -> None:
        nodes, hours, reading = self._problem.network.nodes, state.seconds / 3600, state.reading
        limited = np.isfinite(state.snapshot.bounds.pressure.low) | np.isfinite(
            state.snapshot.bounds.head.low
        )
        pressures = np.nan_to_num(reading.pressures[: len(limited)])
        watched = np.where(limited, pressures, np.inf) if limited.any() else pressures
        self._steps.append((hours, watched.min(), int(watched.argmin())))
        self._levels.append((reading.heads - nodes.elevation)[self._tanks])
        self._fastest = np.fmax(
            self._fastest, np.where(reading.passing, state.values("velocity"), np.nan)
        )
        self._extremes.add(state)
        self._pumps.add_step(state, self._day)
        self._worst = _worse(self._worst, state)
        if not state.feasible:
            (self._failing if reading.converged else self._unsolved).append(hours)
            for found in state.violations:
                key = found.quantity, found.item, found.is_upper
                self._found[key] = worst_first([self._found.get(key, found), found])[0]

    def result(self) -> DayCheck:
        assert self._worst
        problem, worst = self._problem, self._worst
        hours, lowest, junctions = np.array(self._steps).T
        levels = np.array(self._levels)
        others = [*self._tank_findings(hours, levels), *self._unscoured(worst)]
        tanks = tuple(self._tank_days(hours, levels))
        # A case takes the tanks' levels as given, so it cannot keep one from emptying.
        helps = self._failing and worst.reading.converged and all(t.empty_at is None for t in tanks)
        return DayCheck(
            problem=problem,
            hours=hours,
            lowest_pressures=lowest,
            levels=levels,
            lowest_junction=problem.network.nodes.ids[int(junctions[lowest.argmin()])],
            failing_hours=tuple(self._failing),
            unsolved_hours=tuple(self._unsolved),
            tanks=tanks,
            failing_case=state_as_case(worst) if helps and not self._day.binding else None,
            violations=tuple(worst_first([*self._found.values(), *others])),
            violation=worst.assessment.violation + sum(found.severity for found in others),
            worst=worst,
            extremes=self._extremes,
            pumps=self._pumps,
        )

    def _tank_days(self, hours: Floats, levels: Floats) -> Iterator[TankDay]:
        nodes = self._problem.network.nodes
        for (node, tank), level in zip(nodes.storage.items(), levels.T, strict=True):
            empty = hours[(level <= tank.min_level + EMPTY) & (hours > 0)]
            start, lowest, end = float(level[0]), float(level.min()), float(level[-1])
            refills = end >= start - REFILLED * tank.span - TOLERANCE
            yield TankDay(
                nodes.ids[node],
                start,
                lowest,
                end,
                float(empty[0]) if len(empty) else None,
                refills,
            )

    def _tank_findings(self, hours: Floats, levels: Floats) -> Iterator[Finding]:
        network = self._problem.network
        for node, limits in self._day.tanks.items() if len(hours) > 1 else ():
            level = levels[:, self._tanks.index(node)]
            least, last = limits.levels(network.nodes.tanks[node])
            lowest = 1 + int(level[1:].round(6).argmin())
            for quantity, at, limit, short in (
                ("level", lowest, least, least - level[lowest]),
                ("refill", -1, last, last - level[-1] - TOLERANCE),
            ):
                if short >= 0:
                    measure = (
                        float(level[at]),
                        limit,
                        network.units.length,
                        float(short) + TOLERANCE,
                    )
                    when = f"Day at {clock(3600 * hours[at])}"
                    yield Finding(when, quantity, network.nodes.ids[node], *measure, DAY, node)

    def _unscoured(self, state: State) -> Iterator[Finding]:
        """Pipes that never reach their least velocity."""
        least, unit = (
            self._least_velocity,
            self._problem.network.units.velocity,
        )
        short = least - self._fastest - self._day.tolerance
        for link in np.flatnonzero(short > 0).tolist():
            measure = (
                float(self._fastest[link]),
                float(least[link]),
                unit,
                VELOCITY_WEIGHT * float(short[link]),
            )
            yield Finding(
                "Day at its fastest",
                "velocity",
                state.link_ids[link],
                *measure,
                DAY,
                int(state.origin[link]),
            )


def _worse(known: State | None, state: State) -> State:
    def rank(each: State) -> tuple[float, float]:
        return each.assessment.violation, each.critical.severity if each.critical else -np.inf

    return state if known is None or rank(state) > rank(known) else known


def state_as_case(state: State) -> Case:
    """A step of the day as a loading case: its hour, tank levels and the states of links."""
    network, reading = state.problem.network, state.reading
    nodes, links = network.nodes, network.links
    settings: dict[str, Any] = {}
    for link in np.flatnonzero(links.controlled).tolist():
        kind, is_open, setting = (
            links.kind[link],
            reading.passing[link],
            float(reading.settings[link]),
        )
        if kind == LinkKind.PUMP:
            settings[links.ids[link]] = setting if is_open else "closed"
        elif kind not in (LinkKind.PIPE, LinkKind.GPV) and setting:
            settings[links.ids[link]] = setting
        elif kind != LinkKind.CHECK_VALVE:
            settings[links.ids[link]] = "open" if is_open else "closed"
    levels = {
        nodes.ids[node]: float(
            np.clip(
                round(reading.heads[node] - nodes.elevation[node], 4),
                tank.min_level,
                tank.max_level,
            )
        )
        for node, tank in nodes.storage.items()
    }
    return state.snapshot.scenario.case.changed(
        name=f"At {clock(state.seconds)}",
        hour=round(state.seconds / 3600, 5),
        tank_levels=levels,
        link_settings=settings,
    )


def run_day(session: Session, watch: Watch = unwatched, lay: Lay | None = None) -> DayCheck:
    record, day = DayRecord(session), session.problem.requirements.day
    assert day
    for state in judged_states(session, [DAY], lay):
        watch("Running the day in EPANET", state.seconds, day.seconds)
        record.add(state)
    return record.result()
