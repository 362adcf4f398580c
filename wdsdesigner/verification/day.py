"""The whole day: a design in EPANET's extended-period run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.wording import clock, counted
from ..epanet.codes import (
    FIRST_ERROR,
    FRESH_FLOWS,
    NOT_CONVERGED,
    AnalysisOption,
    LinkKind,
    LinkValue,
    NodeValue,
)
from ..epanet.project import Project
from ..network.model import NO_PATTERN, Network
from ..problem.bounds import Bounds, build_bounds
from ..problem.problem import Problem
from ..problem.problem_file import revised
from ..problem.spec import Case, Limits
from .session import link_index, open_model

_TOLERANCE = 0.005  # of pressure: this run is at the model's own accuracy
_NO_SUPPLY = 1000  # ft below ground: demand is cut off, and the figure means nothing


class TankDay(NamedTuple):
    id: str
    start_level: float
    lowest_level: float
    end_level: float
    empty_at: float | None  # hours
    refills: bool


@dataclass(frozen=True, eq=False, repr=False)
class DayCheck:
    problem: Problem
    hours: Floats
    lowest_pressures: Floats  # at each time, among the junctions that have a lower limit
    lowest_junction: str
    failing_hours: tuple[float, ...]
    unsolved_hours: tuple[float, ...]
    tanks: tuple[TankDay, ...]
    failing_case: Case | None  # the worst time, with its tank levels and link states

    @property
    def lowest_pressure(self) -> float:
        return float(self.lowest_pressures.min())

    @property
    def lowest_hour(self) -> float:
        return float(self.hours[self.lowest_pressures.argmin()])

    @property
    def passes(self) -> bool:
        emptied = any(tank.empty_at is not None for tank in self.tanks)
        return not (self.failing_hours or self.unsolved_hours or emptied)

    def with_failing_case(self) -> Problem:
        """The problem with the worst time as one more loading case."""
        spec = self.problem.spec
        if self.failing_case is None:
            return self.problem
        cases = (*(spec.cases or (Case(name="Base"),)), self.failing_case)
        return revised(self.problem, spec.changed(cases=cases))

    def sentences(self) -> list[str]:
        units = self.problem.network.units
        lowest = f"the lowest pressure is {self.lowest_pressure:,.2f} {units.pressure},"
        if self.lowest_pressure < -_NO_SUPPLY * units.pressure_per_foot:
            lowest = "the supply fails, worst"
        said = [
            f"Over {self.hours[-1]:g} hours in EPANET, {lowest} at junction "
            f"{self.lowest_junction} at {clock(3600 * self.lowest_hour)}."
        ]
        if self.failing_hours:
            times = counted(len(self.failing_hours), "time step")
            said.append(
                f"Pressure is short at {times}, first at {clock(3600 * self.failing_hours[0])}."
            )
        if self.unsolved_hours:
            said.append(f"EPANET finds no solution at {clock(3600 * self.unsolved_hours[0])}.")
        for tank in self.tanks:
            if tank.empty_at is not None:
                said.append(f"Tank {tank.id} is empty at {clock(3600 * tank.empty_at)}.")
            elif not tank.refills:
                fall = f"{tank.start_level - tank.end_level:.2f} {units.length}"
                said.append(f"Tank {tank.id} does not refill: it ends {fall} below its start.")
        return said


def peak_hour(network: Network) -> float | None:
    """When total demand is highest; None for a model with no duration."""
    schedule = network.schedule
    if not schedule.duration:
        return None
    step, demands = max(schedule.pattern_step, 1), network.demands
    changes = range(-schedule.pattern_start % step or step, schedule.duration + 1, step)
    times = [0, *changes[:20_000]]
    by_pattern = np.bincount(
        demands.pattern % (len(schedule.patterns) + 1), demands.base, len(schedule.patterns) + 1
    )
    return times[int(np.argmax([by_pattern @ schedule.factors(time) for time in times]))] / 3600


def check_day(
    problem: Problem, options: Ints | None, give_up: Callable[[], bool] = bool
) -> DayCheck | None:
    network = problem.network
    nodes, junctions = network.nodes, network.nodes.junction_count
    if not network.schedule.duration or not junctions:
        return None
    least = _least_pressures(problem)
    watched = np.isfinite(least) if np.isfinite(least).any() else np.ones(junctions, bool)
    times, lowest, where, levels, failing, unsolved = [], [], [], [], [], []
    worst, case = -_TOLERANCE, None
    with open_model(network, problem.inp_bytes(options)) as project:
        project.call("setoption", AnalysisOption.UNBALANCED, 10.0)  # go on, and report it
        project.open_solver()
        project.call("initH", FRESH_FLOWS)
        while not give_up():
            code, seconds = project.solve_step()
            pressures = np.nan_to_num(project.node_values(NodeValue.PRESSURE)[:junctions])
            level = project.node_values(NodeValue.HEAD) - nodes.elevation
            times.append(seconds / 3600)
            where.append(int(np.where(watched, pressures, np.inf).argmin()))
            lowest.append(pressures[where[-1]])
            levels.append(level[list(nodes.tanks)])
            if code == NOT_CONVERGED or code >= FIRST_ERROR:
                unsolved.append(times[-1])
            elif (margin := (pressures - least).min()) < -_TOLERANCE:
                failing.append(times[-1])
                if margin < worst:
                    worst, case = margin, _as_case(project, network, seconds, level)
            if code >= FIRST_ERROR or not project.seconds("nextH"):
                tanks = _tanks(network, np.array(times), np.array(levels))
                junction = nodes.ids[where[int(np.argmin(lowest))]]
                outcome = junction, tuple(failing), tuple(unsolved), tanks, case
                return DayCheck(problem, np.array(times), np.array(lowest), *outcome)
    return None


def _least_pressures(problem: Problem) -> Floats:
    """The general limits or, where they have none, the first case's."""
    network, junctions = problem.network, problem.network.nodes.junction_count
    draws = np.bincount(network.demands.junction, network.demands.base > 0, junctions) > 0
    draws |= network.nodes.emitter[:junctions] > 0

    def bounds(own: Limits) -> Bounds:
        return build_bounds(
            network, problem.spec.limits, own, draws, problem.snapshot(0).unserved & ~draws
        )

    low = bounds(Limits()).head_range(network).low
    if np.isinf(low).all():
        low = bounds(problem.scenarios[0].case.limits).head_range(network).low
    return (low - network.nodes.elevation[:junctions]) * network.units.pressure_per_head


def _tanks(network: Network, hours: Floats, levels: Floats) -> tuple[TankDay, ...]:
    days = []
    for (node, tank), level in zip(network.nodes.tanks.items(), levels.T, strict=True):
        if node not in network.nodes.head_pattern:
            empty = np.flatnonzero((level <= tank.min_level + 1e-3) & (hours > 0))
            refills = level[-1] >= level[0] - 0.02 * (tank.max_level - tank.min_level)
            summary = map(float, (level[0], level.min(), level[-1]))
            first = float(hours[empty[0]]) if len(empty) else None
            days.append(TankDay(network.nodes.ids[node], *summary, first, bool(refills)))  # type: ignore[call-arg,arg-type]
    return tuple(days)


def _as_case(project: Project, network: Network, seconds: int, levels: Floats) -> Case:
    links, tanks = network.links, network.nodes.tanks
    settings: dict[str, Any] = {}
    for link in np.flatnonzero(links.controlled).tolist():
        index, kind = link_index(project, network, links.ids[link]), links.kind[link]
        is_open = project.number("getlinkvalue", index, LinkValue.STATUS) > 0
        setting = project.number("getlinkvalue", index, LinkValue.SETTING)
        if kind == LinkKind.PUMP and links.pumps[link].pattern == NO_PATTERN:
            settings[links.ids[link]] = setting if is_open else "closed"
        elif kind not in (LinkKind.PIPE, LinkKind.GPV, LinkKind.PUMP) and setting:
            settings[links.ids[link]] = setting
        elif kind != LinkKind.PUMP or not is_open:
            settings[links.ids[link]] = "open" if is_open else "closed"
    at_level = {
        network.nodes.ids[node]: min(
            max(round(float(levels[node]), 4), tank.min_level), tank.max_level
        )
        for node, tank in tanks.items()
    }
    name, hour = f"At {clock(seconds)}", round(seconds / 3600, 5)
    return Case(name=name, hour=hour, tank_levels=at_level, link_settings=settings)
