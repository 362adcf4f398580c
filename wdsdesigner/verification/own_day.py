"""The model's own day, as it stands: what a new problem can ask, and what is failing already."""

import math
from dataclasses import replace

from ..base.control import Watch, unwatched
from ..base.wording import counted, listed
from ..problem.edits import usual_day
from ..problem.problem import Problem
from ..problem.problem_file import revised
from ..problem.spec import Limits, NodeLimits
from .day import run_day
from .easing import rounded_limit, with_leeway
from .findings import Finding
from .session import Session

_DRY = -1000  # feet of water; below it a junction is cut off, and its pressure means nothing


def own_failures(problem: Problem, watch: Watch = unwatched) -> tuple[Finding, ...]:
    """Of the day that is designed for, the worst first."""
    if not problem.requirements.binding_day:
        return ()
    with Session.of_design(problem, None) as session:
        return run_day(session, watch).violations


def as_new_problem(problem: Problem, solvable: bool = True, watch: Watch = unwatched) -> Problem:
    """A bare model as the window starts it: tapered, and for its day if it has one."""
    spec, network, remarks = problem.spec, problem.network, list(problem.remarks)
    spec = spec.changed(buildable=spec.buildable.changed(taper=True))
    if network.schedule.duration and spec.day is None:
        day = usual_day(network)
        spec = spec.changed(day=day)
        if day.hours:
            remarks.append(
                f"The model's run of {network.schedule.duration / 3600:,g} hours is too long to "
                f"design for, so the day is its first {day.hours:g}."
            )
    if spec.day and spec.limits.floor_pressure is None and solvable:
        floored = revised(problem, spec.changed(limits=Limits(floor_pressure=0)))
        floors = _own_floors(floored, watch)
        spec = spec.changed(limits=spec.limits.changed(floor_pressure=0, nodes=floors))
        if floors:
            remarks.append(
                f"The model as it stands falls below zero pressure at "
                f"{counted(len(floors), 'junction')} ({listed(list(floors))}). "
                "Each has a lower floor of its own, under Limits."
            )
    return replace(revised(problem, spec), remarks=tuple(remarks))


def _own_floors(problem: Problem, watch: Watch) -> dict[str, NodeLimits]:
    dry, floors = _DRY * problem.network.units.pressure_per_foot, {}
    for found in own_failures(problem, watch):
        if found.quantity == "pressure":
            floor = rounded_limit(found, with_leeway(problem, found))
            floors[found.id] = NodeLimits(floor_pressure=floor if found.value > dry else -math.inf)
    return floors
