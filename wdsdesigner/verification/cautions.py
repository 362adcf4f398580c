"""What went unchecked or looks unsafe, though no stated limit forbids it."""

import math
from collections.abc import Iterator

import numpy as np

from ..base.wording import counted, listed
from ..problem.doubts import odd_roughness
from ..problem.peak import NIGHT_MULTIPLIER, lacks_low_demand, peak_advice, varies_with_time
from ..problem.requirements import DAY
from ..problem.spec import Limits
from .evidence import Evidence
from .extremes import Extremes
from .tanks import tank_outcomes

_DESIGN_FOR_IT = "To design for the day, use --day, or turn the day on."
_REPLACED_IN_SWEEPS = ("min_pressure", "floor_pressure")


def cautions(design: Evidence) -> Iterator[str]:
    problem = design.problem
    if not problem.requirements.has_limits:
        yield "There are no limits, so nothing was held against one."
    yield from _unchecked(design)
    yield from _extremes(design)
    yield from _tanks(design)
    yield from _day(design)
    yield from filter(None, [peak_advice(problem)])
    yield from _sweeps(design)
    yield from _roughness(design)
    yield from _ratings(design)
    yield from _energy(design)
    yield from design.search_cautions


def _unchecked(design: Evidence) -> Iterator[str]:
    problem, why = design.problem, design.why_unchecked
    if count := sum(case != DAY for case in design.unchecked):
        yield f"{count:,} of the {len(problem.scenarios):,} cases were not checked: {why}."
    if DAY in design.unchecked:
        turned_off = not problem.spec.whole_day and not problem.requirements.binding_day
        yield f"The whole day was not checked: {'that check is turned off' if turned_off else why}."
    elif not design.day and varies_with_time(problem.network):
        yield (
            "The whole day was not checked: the model changes with time, but has no duration. "
            + _DESIGN_FOR_IT
        )
    if problem.network.schedule.rules and any(s.case.hour for s in problem.scenarios):
        yield "The model's rules do not act in a case, so state the links that they have switched."


def _extremes(design: Evidence) -> Iterator[str]:
    network, seen = design.problem.network, Extremes()
    for part in (design.extremes, *([design.day.extremes] if design.day else [])):
        seen.merge(part)
    if seen.suction:
        worst, *others = sorted(seen.suction, key=seen.suction.__getitem__)
        (pressure, case), names = seen.suction[worst], [network.nodes.ids[n] for n in others]
        amount = f"{pressure:,.2f} {network.units.pressure}"
        if pressure < -1000 * network.units.pressure_per_foot:  # the figure means nothing
            amount = "the supply fails"
        yield (
            f"Pressure is below zero at junction {network.nodes.ids[worst]}: {amount} in case "
            f'"{case}"{f"; also at {listed(names)}" if names else ""}.'
        )
    for (pump, state), case in list(seen.off_curve.items())[:6]:
        does = (
            "runs past the end of its curve" if state else "cannot deliver the head that it faces"
        )
        yield f'Pump {pump} {does} in case "{case}".'
    if seen.undelivered:
        share, demand, case = seen.undelivered
        flows = f"{(1 - share) * demand:,.2f} of {demand:,.2f} {network.units.flow}"
        yield f'Only {flows} is delivered in case "{case}".'


def _tanks(design: Evidence) -> Iterator[str]:
    worries = {
        name: does
        for name, (worry, does) in tank_outcomes(design.stated, design.day).items()
        if worry
    }
    names = list(worries)
    for name in names[:4]:
        before = design.tanks_before.get(name)
        beside = f" In the model as it stands, it {before}." if before else ""
        yield f"Tank {name} {worries[name]}.{beside}"
    if names[4:]:
        yield f"More tanks drain or do not refill: {listed(names[4:], 20)}."


def _day(design: Evidence) -> Iterator[str]:
    if design.day and not design.day.passes and not design.problem.requirements.binding_day:
        yield " ".join(["It fails over the whole day.", *design.day.failures(), _DESIGN_FOR_IT])


def _sweeps(design: Evidence) -> Iterator[str]:
    problem = design.problem
    general = _limits_set(problem.spec.limits)
    for noun, sweeps in (
        ("fire", problem.spec.fire_flows),
        ("pipe failure", problem.spec.pipe_failures),
    ):
        dropped = {key for sweep in sweeps for key in general - _limits_set(sweep.limits)}
        if dropped:
            yield (
                f"During a {noun}, the limits {listed(sorted(dropped), 9)} do not apply. "
                "State them in the sweep if they should."
            )
    if lost := [case for case in design.sweep if case.unserved]:
        most = max(lost, key=lambda case: case.unserved_demand)
        yield (
            f"{counted(len(lost), 'pipe failure')} cut off demand that no sizing can serve, "
            f"at most {most.unserved_demand:,.2f} {problem.network.units.flow} (pipe {most.id})."
        )


def _ratings(design: Evidence) -> Iterator[str]:
    if any(option.rating < math.inf for option in design.chosen.values()) and lacks_low_demand(
        design.problem
    ):
        yield (
            "Pipes have pressure ratings, but no case has low demand, when pressures are highest. "
            f"Add a case with demand_multiplier = {NIGHT_MULTIPLIER:g}."
        )


def _energy(design: Evidence) -> Iterator[str]:
    problem = design.problem
    if problem.spec.energy and problem.network.demand_charge:
        yield "The model's demand charge is not counted in the cost of energy."
    if problem.spec.energy and problem.requirements.binding_day and not design.day:
        yield "The cost lacks the day's energy."


def _limits_set(limits: Limits) -> set[str]:
    keys = {
        key
        for level in (limits, *limits.nodes.values(), *limits.pipes.values())
        for key, value in level
        if isinstance(value, float) and math.isfinite(value)
    }
    return keys - {*_REPLACED_IN_SWEEPS}


def _roughness(design: Evidence) -> Iterator[str]:
    network = design.problem.network
    links, roughness = network.links, network.links.roughness.copy()
    for pipe, option in design.chosen.items():
        roughness[pipe] = option.pipe.roughness or roughness[pipe]
        if option.twin and not odd_roughness(network, roughness[pipe : pipe + 1])[0]:
            roughness[pipe] = option.twin.roughness or roughness[pipe]
    if len(odd := np.flatnonzero(links.is_pipe & odd_roughness(network, roughness))):
        yield (
            f"A roughness of {roughness[odd[0]]:g}, as in pipe {links.ids[odd[0]]}, is not one of "
            f"{network.formula_name}, which this model uses. {counted(len(odd), 'pipe')} "
            f"{'has' if len(odd) == 1 else 'have'} such a value."
        )
