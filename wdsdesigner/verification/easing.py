"""Limits that a design breaks, eased to what it reaches."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ..base.control import Watch, unwatched
from ..problem.bounds import Easing
from ..problem.problem import Problem
from ..problem.requirements import DAY, RULES, Scenario
from ..problem.spec import (
    NODE_QUANTITIES,
    PIPE_QUANTITIES,
    Day,
    Limits,
    NodeLimits,
    PipeLimits,
    ProblemSpec,
)
from .day import run_day
from .findings import Finding
from .session import Session
from .states import judged_states

LimitKey = tuple[int, str, int, bool]  # the case, quantity and item, and whether it is the upper
LEEWAY = 0.05  # a limit out of reach is held within this share of the best that it can reach


def limit_key(found: Finding) -> LimitKey:
    return found.scenario, found.quantity, found.item, found.is_upper


def every_finding(
    session: Session, cases: Sequence[int], watch: Watch = unwatched
) -> list[Finding]:
    found = list(run_day(session, watch).violations) if DAY in cases else []
    for done, state in enumerate(judged_states(session, [case for case in cases if case != DAY])):
        watch("Checking cases in EPANET", done, len(cases))
        found += state.violations
    return found


def with_leeway(problem: Problem, found: Finding) -> float:
    """A limit a little beyond the value. A head is measured from the ground, not from a datum."""
    nodes = problem.network.nodes
    size = found.value - (nodes.elevation[found.item] if found.quantity == "head" else 0)
    size = nodes.tanks[found.item].span if found.at_tank else abs(size)
    return float(found.value + (1 if found.is_upper else -1) * LEEWAY * size)


def lifted(problem: Problem, found: Finding) -> float:
    return math.inf if found.is_upper else -math.inf


def rounded_limit(found: Finding, limit: float) -> float:
    return (math.ceil if found.is_upper else math.floor)(limit * 100) / 100


def eased(
    problem: Problem, findings: Iterable[Finding], limit_for: Callable[[Problem, Finding], float]
) -> Problem:
    """The problem with another limit in place of each that is broken, in that case alone."""
    cases, day = list(problem.scenarios), problem.requirements.day
    by_case: dict[int, list[Finding]] = defaultdict(list)
    for found in (found for found in findings if found.scenario != RULES):
        by_case[
            DAY if problem.requirements.scenario(found.scenario).kind == "day" else found.scenario
        ].append(found)

    def relax(scenario: Scenario, own: list[Finding]) -> Scenario:
        measured = [f for f in own if f.quantity in (*NODE_QUANTITIES, *PIPE_QUANTITIES, "rating")]
        more = (Easing(f.quantity, f.item, f.is_upper, limit_for(problem, f)) for f in measured)
        excused = scenario.excused or any(f.quantity == "supply" for f in own)
        return scenario._replace(eased=(*scenario.eased, *more), excused=excused)

    for index, scenario in enumerate(cases):
        if own := by_case.get(DAY if scenario.kind == "day" else index):
            cases[index] = relax(scenario, own)
    if day and (own := by_case.get(DAY)):
        tanks = dict(day.tanks)
        for found in (found for found in own if found.at_tank):
            limits, span = tanks[found.item], problem.network.nodes.tanks[found.item].span
            share = (found.limit - limit_for(problem, found)) / span
            if found.quantity == "refill":
                tanks[found.item] = limits._replace(fall=limits.fall + share)
            else:  # an empty tank goes no lower
                reserve = limits.reserve - share
                tanks[found.item] = limits._replace(reserve=reserve if reserve > 0 else -math.inf)
        day = day._replace(scenario=relax(day.scenario, own), tanks=tanks)
    return problem.requiring(cases=tuple(cases), day=day)


def spec_allowing(problem: Problem, findings: Iterable[Finding], exempt: bool) -> ProblemSpec:
    """The problem file with these items freed of the limits that they break, or those eased."""
    spec = problem.spec
    for found in (found for found in findings if found.scenario != RULES):
        scenario = problem.requirements.scenario(found.scenario)
        if found.at_tank and spec.day:
            spec = spec.changed(day=_without_tank(problem, spec.day, found))
        elif found.quantity in NODE_QUANTITIES + PIPE_QUANTITIES:
            limit = lifted(problem, found) if exempt else rounded_limit(found, found.value)
            spec = _with_own_limit(problem, spec, scenario, found, limit)
    return spec


def _without_tank(problem: Problem, day: Day, found: Finding) -> Day:
    if found.quantity == "level":
        return day.changed(exempt_tanks=tuple(dict.fromkeys([*day.exempt_tanks, found.id])))
    nodes = problem.network.nodes
    refilled = (
        day.refill if isinstance(day.refill, tuple) else [nodes.ids[n] for n in nodes.storage]
    )
    return day.changed(refill=tuple(name for name in refilled if name != found.id))


def _with_own_limit(
    problem: Problem, spec: ProblemSpec, scenario: Scenario, found: Finding, limit: float
) -> ProblemSpec:
    key, network = f"{'max' if found.is_upper else 'min'}_{found.quantity}", problem.network
    name = (network.nodes if found.at_junction else network.links).ids[found.item]
    limit = max(limit, 0.0) if key == "min_velocity" else limit

    def with_limit(limits: Limits) -> Limits:
        own = (
            (limits.nodes.get(name) or NodeLimits())
            if found.at_junction
            else (limits.pipes.get(name) or PipeLimits())
        )
        known = getattr(own, key)
        loosest = (max if found.is_upper else min)(limit, limit if known is None else known)
        changes = {key: loosest}
        floors = (level.floor_pressure for level in (spec.limits, limits))
        if key == "min_pressure" and any(floor is not None and floor > loosest for floor in floors):
            changes["floor_pressure"] = loosest
        table = "nodes" if found.at_junction else "pipes"
        return limits.changed(**{table: getattr(limits, table) | {name: own.changed(**changes)}})

    if scenario.kind == "day" and spec.day:
        return spec.changed(day=spec.day.changed(limits=with_limit(spec.day.limits)))
    table = {"fire": "fire_flows", "failure": "pipe_failures"}.get(scenario.kind, "cases")
    entries, index = (
        list(getattr(spec, table)),
        scenario.sweep if scenario.swept else found.scenario,
    )
    if not entries:
        return spec.changed(limits=with_limit(spec.limits))
    entries[index] = entries[index].changed(limits=with_limit(entries[index].limits))
    return spec.changed(**{table: tuple(entries)})
