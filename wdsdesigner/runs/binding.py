"""What binds: the few limits that set the cost, and what easing each a little would save."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base.control import Finished, RunControl
from ..base.wording import money
from ..hydraulics.compiled import CompiledSolver
from ..problem.problem import Problem
from ..problem.requirements import DAY
from ..search.auto.margins import MarginSteps
from ..verification.design import Design
from ..verification.easing import eased
from ..verification.findings import Finding
from ..verification.session import Session
from ..verification.states import judged_states
from ..verification.verifier import Verification
from .job import Job, start_run
from .optimize import run_job
from .result import Result

NOTHING_BINDS = "In the time that the run took, no limit was found whose easing saves anything."
_MOST, _LEAST_SECONDS = 6, 0.12  # limits that are tried, and the time for each
_TIME_SHARE = 0.85  # of the run's own
_NEAREST, _SWEPT = 40, 8  # limits that are priced; cases of a sweep that are looked at
_STEP = {"m": 1.0, "ft": 3.0, "psi": 1.0, "kPa": 10.0, "bar": 0.1}
_SHARE, _TANK_SHARE = 0.1, 0.05  # of a velocity or a gradient; of a tank's range


class Saving(NamedTuple):
    limit: Finding  # its value is what the limit is eased to
    saving: float
    design: Design  # EPANET has passed it with the eased limit; here it is held to the stated one

    def __str__(self) -> str:
        found = self.limit
        what = found.place
        if found.quantity != "pressure":
            what = f"the {'last level' if found.quantity == 'refill' else found.quantity} of {what}"
        return (
            f"Easing {what} from {found.limit:.4g} to {found.value:.4g} {found.unit} "
            f"saves {money(self.saving, self.design.problem.currency)}."
        )


def what_binds(
    result: Result,
    control: RunControl,
    workers: int | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> list[Saving]:
    """The largest first. It takes no longer than the run did, or a second."""
    if not result.feasible or result.options is None:
        return []
    problem, started, found = result.problem, control.now(), list[Saving]()
    end = started + _TIME_SHARE * max(result.seconds, 1.0)
    limits = _by_price(result, _tightest(result), control, workers, started + (end - started) / 4)
    count = int(np.clip((end - control.now()) / _LEAST_SECONDS, 1, min(_MOST, len(limits) or 1)))

    def search(within: Problem, left: int) -> Design:
        seconds = max((end - control.now()) / left, _LEAST_SECONDS / 4)
        job = Job("auto", {}, result.seed, None, seconds, workers, True, result.options)
        return run_job(within, job, control)

    # What more searching gains by itself is no limit's doing.
    again = result if result.optimal else search(problem, count + 1)
    usual = min(result.cost, again.cost if again.feasible else math.inf)
    for done, alike in enumerate(limits[:count]):
        if control.stopped or (done and control.now() >= end):
            break
        if progress:
            progress(f"Easing {alike[0].place}", done / count)
        best = search(eased(problem, alike, lambda _, limit: limit.value), count - done)
        if best.feasible and best.cost < usual - 0.005:
            stated = Verification(problem, best.options).advance().design()
            if not stated.feasible:
                found.append(Saving(alike[0], round(usual - best.cost, 2), stated))
    return sorted(found, key=lambda each: -each.saving)


def _tightest(design: Design) -> list[list[Finding]]:
    """Each limit as it would be eased, in all the cases where it is the same. The nearest first."""
    problem, near = design.problem, dict[tuple[str, int, float], list[Finding]]()
    with Session.of_design(problem, design.options) as session:
        cases = [i for i in problem.stated_cases if problem.scenarios[i].kind != "day"]
        cases += [DAY] * bool(problem.requirements.binding_day) + _tight_sweep_cases(design)
        states = judged_states(session, cases)
        for found in (*(f for s in states for f in s.nearest(_NEAREST)), *_tank_limits(design)):
            if (limit := _eased(problem, found)) is not None:
                near.setdefault((found.quantity, found.item, found.limit), []).append(limit)
    ranked = [sorted(alike, key=lambda found: -found.severity) for alike in near.values()]
    ranked.sort(key=lambda alike: -alike[0].severity)
    return [_in_every_case(problem, alike) for alike in ranked[:_NEAREST]]


def _tight_sweep_cases(design: Design) -> list[int]:
    critical = [case.finding for case in design.sweep if case.finding]
    return [found.scenario for found in sorted(critical, key=lambda f: -f.severity)[:_SWEPT]]


def _in_every_case(problem: Problem, alike: list[Finding]) -> list[Finding]:
    def family(case: int) -> tuple[str, int]:
        scenario = problem.requirements.scenario(case)
        return scenario.kind, scenario.sweep if scenario.swept else case

    families = {family(found.scenario) for found in alike}
    cases = [i for i in range(len(problem.scenarios)) if family(i) in families]
    cases += [DAY] * any(found.scenario == DAY for found in alike)
    return [alike[0], *(alike[0]._replace(scenario=i) for i in cases if i != alike[0].scenario)]


def _tank_limits(design: Design) -> Iterator[Finding]:
    problem, day = design.problem, design.problem.requirements.binding_day
    if not (day and design.day):
        return
    nodes, unit = problem.as_built(design.options).network.nodes, problem.network.units.length
    for tank in design.day.tanks:
        if limits := day.tanks.get(node := nodes.index[tank.id]):
            least, last = limits.levels(nodes.tanks[node])
            pairs = [("refill", tank.end_level, last)]
            pairs += [("level", tank.lowest_level, least)] * (limits.reserve > _TANK_SHARE)
            for quantity, value, limit in pairs:
                yield Finding(
                    "Day", quantity, tank.id, value, limit, unit, limit - value, DAY, node
                )


def _eased(problem: Problem, found: Finding) -> Finding | None:
    """None for a limit that nobody would ease: a pipe's rating, or a pressure of zero."""
    sign = 1 if (found.value < found.limit) == (found.severity <= 0) else -1
    if found.at_tank:
        sign, step = -1, _TANK_SHARE * problem.network.nodes.tanks[found.item].span
    else:
        step = _STEP[found.unit] if found.at_junction else _SHARE * found.limit
    value = round(found.limit + sign * step, 6)
    below_ground = found.quantity == "pressure" and value < 0
    if found.quantity == "rating" or below_ground or not math.isfinite(value) or not step:
        return None
    return found._replace(value=value)


def _by_price(
    result: Result,
    limits: list[list[Finding]],
    control: RunControl,
    workers: int | None,
    end: float,
) -> list[list[Finding]]:
    """By the duals of a linear programme around the design; those without one by their slack."""
    assert result.options is not None
    problem = result.problem
    part = problem.with_cases([*problem.stated_cases, *_tight_sweep_cases(result)])
    part = part.requiring(
        cases=tuple(s._replace(kind="stated") if s.swept else s for s in part.scenarios)
    )
    run = start_run(part, Job(workers=workers), control, result.seed, 0.0)
    run.time_limit, solver = end, run.solver
    with contextlib.closing(solver), contextlib.suppress(Finished):
        if isinstance(solver, CompiledSolver):
            prices = MarginSteps(run, solver).prices_at(run.ladder.rungs(result.options))
            return sorted(limits, key=lambda alike: -prices[solver.margin_rows(alike[0])].sum())
    return limits
