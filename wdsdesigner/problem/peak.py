"""When a model's demand is highest, and whether a case covers that."""

import numpy as np

from ..network.model import NO_PATTERN, Network
from .problem import Problem
from .requirements import MANY_STEPS
from .snapshot import seconds_of
from .spec import Case, Limits, PipeLimits, ProblemSpec

NIGHT_MULTIPLIER = 0.05
_LOW = 0.4  # of the highest demand; losses are then under a fifth of theirs


def varies_with_time(network: Network) -> bool:
    schedule, demands = network.schedule, network.demands
    used = {*demands.pattern[demands.base != 0].tolist(), *network.nodes.head_pattern.values()}
    used |= {pump.pattern for pump in network.links.pumps.values()}
    varying = any(np.ptp(schedule.patterns[pattern]) for pattern in used - {NO_PATTERN})
    return (
        varying
        or bool(schedule.rules)
        or any(c.node < 0 and c.threshold for c in schedule.controls)
    )


def peak_hour(network: Network) -> float:
    """Within the model's duration, or its first day if it has none."""
    schedule, demands = network.schedule, network.demands
    step, patterns = max(schedule.pattern_step, 1), len(schedule.patterns) + 1
    changes = range(-schedule.pattern_start % step or step, (schedule.duration or 86_399) + 1, step)
    times = np.array([0, *changes[:20_000]])
    periods = (times + schedule.pattern_start) // step
    by_pattern = np.bincount(demands.pattern % patterns, demands.base, patterns)
    totals = np.zeros(len(times))
    for base, factors in zip(by_pattern, schedule.patterns, strict=False):
        totals += base * factors[periods % len(factors)]
    return float(times[totals.argmax()]) / 3600


def peak_advice(problem: Problem) -> str | None:
    """Where neither the day nor a case is at the hour of highest demand."""
    if problem.requirements.binding_day:
        return None
    network, peak = problem.network, peak_hour(problem.network)
    hours = {problem.scenarios[case].case.hour for case in problem.stated_cases}
    totals = [network.junction_demands(round(3600 * hour)).sum() for hour in (peak, *hours)]
    if max(totals[1:]) >= totals[0] - 1e-9:
        return None
    return (
        f"Demand peaks at hour {peak:g}, which no case covers. "
        f"Consider a case with hour = {peak:g}."
    )


def long_day(problem: Problem) -> list[str]:
    """A word of warning, where each design takes a run of very many steps."""
    day = problem.requirements.binding_day
    if day is None or (steps := day.steps(problem.network)) <= MANY_STEPS:
        return []
    return [
        f"Each design is run for {day.seconds / 3600:,g} "
        f"hours, in {steps:,} steps, which slows the "
        "search. To shorten it, use --day-hours 24, or set the day's hours."
    ]


def lacks_low_demand(problem: Problem) -> bool:
    """Whether every state that is checked draws more than a night would."""
    network, day = problem.network, problem.requirements.binding_day
    cases = [problem.scenarios[case].case for case in problem.stated_cases]
    times = [(seconds_of(case), case.demand_multiplier) for case in cases]
    if day:
        step = max(network.schedule.pattern_step, day.seconds // 300)
        times += [(t, day.scenario.case.demand_multiplier) for t in range(0, day.seconds, step)]
    totals = [network.junction_demands(t).sum() * factor for t, factor in times]
    return bool(min(totals) > _LOW * max(*totals, network.junction_demands(0).sum()))


def with_low_demand(spec: ProblemSpec) -> ProblemSpec:
    """With a case for the night, in which no least velocity can be asked for."""
    cases = spec.cases or (() if spec.day else (Case(name="Base"),))  # it was implied until now
    taken = {case.name for case in cases}
    names = ("Night", *(f"Night {number}" for number in range(2, len(cases) + 2)))
    still = PipeLimits(min_velocity=0)
    limits = Limits(
        min_velocity=0 if spec.limits.min_velocity else None,
        pipes={pipe: still for pipe, own in spec.limits.pipes.items() if own.min_velocity},
    )
    name = next(name for name in names if name not in taken)
    night = Case(name=name, demand_multiplier=NIGHT_MULTIPLIER, limits=limits)
    return spec.changed(cases=(*cases, night))
