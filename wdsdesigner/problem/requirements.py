"""What a design must meet: limits in loading cases, in sweeps and over the day."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from ..base.errors import suggestion
from ..network.model import Network, Tank
from .bounds import TOLERANCE, Easing
from .decisions import select_pipes
from .references import check_case, check_limits, junction_ids, require_known
from .spec import Buildable, Case, Day, FireFlow, Limits, NodeLimits, PipeFailure, ProblemSpec
from .values import KeyPath, SpecError

DAY, RULES = -1, -2  # where cases go by number, these stand for the day and the buildable rules
MOST_STEPS, MANY_STEPS = 20_000, 1_000  # of a day that is designed for: refused, and announced
EMPTY, REFILLED = 1e-3, 0.02  # a level above the least; a share of a tank's range
_LOOSELY = 5e-3  # a design on its limit in a case misses it by this at the model's own accuracy


class Scenario(NamedTuple):
    name: str
    case: Case
    general: Limits  # the limits beneath the case's own
    kind: Literal["stated", "day", "fire", "failure"] = "stated"
    sweep: int = -1  # its entry among the fire flows or the pipe failures
    item: int = -1  # the hydrant or the failed pipe
    eased: tuple[Easing, ...] = ()
    excused: bool = False  # from demand that no design can reach

    @property
    def swept(self) -> bool:
        return self.kind in ("fire", "failure")


class TankLimits(NamedTuple):
    """Shares of its range, so that they hold for whichever tank is chosen."""

    reserve: float  # -inf where it may run empty
    fall: float  # from its first level to its last; inf where it need not refill

    def levels(self, tank: Tank) -> tuple[float, float]:
        """The lowest, and the lowest at the end."""
        span = max(tank.span, 1e-12)
        return tank.min_level + self.reserve * span + EMPTY, tank.level - self.fall * span


class DayRequirement(NamedTuple):
    scenario: Scenario
    seconds: int
    tanks: dict[int, TankLimits]
    binding: bool  # otherwise it is run and reported, but does not decide feasibility

    @property
    def tolerance(self) -> float:
        return TOLERANCE if self.binding else _LOOSELY

    def steps(self, network: Network) -> int:
        """At least; tanks and controls add more."""
        return self.seconds // max(network.schedule.hydraulic_step, 1) + 1


@dataclass(frozen=True)
class Requirements:
    """The search's score and EPANET's verdict both read this, and nothing else."""

    cases: tuple[Scenario, ...]  # those stated, then one per hydrant and one per failed pipe
    day: DayRequirement | None
    rules: Buildable

    @property
    def has_rules(self) -> bool:
        return self.rules != Buildable()

    @property
    def binding_day(self) -> DayRequirement | None:
        return self.day if self.day and self.day.binding else None

    @cached_property
    def levels(self) -> list[Limits]:
        """Each set of limits that holds somewhere."""
        day = self.binding_day
        scenarios = (*self.cases, *([day.scenario] if day else []))
        return list({id(v): v for s in scenarios for v in (s.general, s.case.limits)}.values())

    @property
    def has_limits(self) -> bool:
        day = self.binding_day
        return bool(day and day.tanks) or any(
            level.model_dump(exclude_defaults=True, exclude={"junctions", "exempt", "mains"})
            for level in self.levels
        )

    def without(self, links: set[str], tanks: set[int]) -> "Requirements":
        """For a model in which these are out of service: no case opens them, and no limit holds."""

        def stripped(scenario: Scenario) -> Scenario:
            settings = {k: v for k, v in scenario.case.link_settings.items() if k not in links}
            return scenario._replace(
                case=scenario.case.model_copy(update={"link_settings": settings})
            )

        day = self.day and self.day._replace(
            tanks={n: t for n, t in self.day.tanks.items() if n not in tanks}
        )
        return replace(
            self, cases=tuple(map(stripped, self.cases)) if links else self.cases, day=day
        )

    def scenario(self, case: int) -> Scenario:
        return self.day.scenario if case == DAY and self.day else self.cases[case]


def build_requirements(spec: ProblemSpec, network: Network) -> Requirements:
    check_limits(spec.limits, network, ("limits",))
    stated = []
    for index, case in enumerate(spec.cases):
        check_case(case, network, ("cases", index))
        stated.append(Scenario(case.name or f"Case {index + 1}", case, spec.limits))
    day = _day(spec, network)
    if spec.energy and not spec.day and not any(case.hours_per_year for case in spec.cases):
        raise SpecError(("energy",), "energy needs [day], or a case with hours_per_year.")
    if (
        spec.energy
        and network.links.pumps
        and not any(map(spec.energy.price_for, network.links.pumps.values()))
        and spec.energy.price is None
    ):
        raise SpecError(
            ("energy",), "the model has no price for energy. Give one, such as price = 0.12."
        )
    if not stated:  # the day's first step stands in, so that there is always a state to show
        start = day.scenario._replace(name="Day at 0:00") if day and day.binding else None
        stated = [start or Scenario("Base", Case(), spec.limits)]
    return Requirements((*stated, *_sweeps(spec, network)), day, spec.buildable)


def _day(spec: ProblemSpec, network: Network) -> DayRequirement | None:
    duration, general = network.schedule.duration, spec.limits
    if spec.day is None and not duration:
        return None
    day = spec.day or Day(limits=_limits_for_a_checked_day(spec))
    tanks = {network.nodes.ids[node]: node for node in network.nodes.storage}
    check_limits(day.limits, network, ("day", "limits"))
    require_known(day.exempt_tanks, tanks, "tank", ("day", "exempt_tanks"))
    refilled = day.refill if isinstance(day.refill, tuple) else tuple(tanks) * day.refill
    require_known(refilled, tanks, "tank", ("day", "refill"))
    limits = {
        node: TankLimits(day.reserve, REFILLED if name in refilled else math.inf)
        for name, node in tanks.items()
        if name not in day.exempt_tanks
    }
    case = Case(demand_multiplier=day.demand_multiplier, limits=day.limits)
    seconds = round(3600 * day.hours) if day.hours else duration or 86_400
    found = DayRequirement(Scenario("Day", case, general, "day"), seconds, limits, bool(spec.day))
    if found.binding and (steps := found.steps(network)) > MOST_STEPS:
        raise SpecError(
            ("day", "hours"),
            f"a run of {seconds / 3600:,g} hours has {steps:,} steps, and a design can be made for "
            f"at most {MOST_STEPS:,}. Shorten it with hours = 24 in [day], or --day-hours 24.",
        )
    return found


def _limits_for_a_checked_day(spec: ProblemSpec) -> Limits:
    """The first case's, where the general ones set no least pressure or head."""
    levels = (spec.limits, *spec.limits.nodes.values())
    general = any(v is not None for level in levels for v in (level.min_pressure, level.min_head))
    return spec.cases[0].limits if spec.cases and not general else Limits()


def _sweeps(spec: ProblemSpec, network: Network) -> list[Scenario]:
    # In an emergency only the sweep's own limits hold, at the junctions that have limits at all.
    general, scenarios = spec.limits, []
    floors = {
        name: NodeLimits(floor_pressure=own.floor_pressure)
        for name, own in general.nodes.items()
        if own.floor_pressure is not None
    }
    scope = Limits(
        junctions=general.junctions,
        exempt=general.exempt,
        floor_pressure=general.floor_pressure,
        nodes=floors,
    )
    for index, fire in enumerate(spec.fire_flows):
        base = _base_case(fire, fire.residual_pressure, network, ("fire_flows", index))
        for node in _hydrants(fire, network, ("fire_flows", index)):
            name = network.nodes.ids[node]
            case = base.model_copy(update={"extra_demands": {name: fire.flow}})
            label = f"{fire.name or 'Fire'} at {name}"
            scenarios.append(Scenario(label, case, scope, "fire", index, node))
    for index, failure in enumerate(spec.pipe_failures):
        key = ("pipe_failures", index)
        base = _base_case(failure, failure.min_pressure, network, key)
        pipes = select_pipes(network, failure.pipes, (*key, "pipes"))
        for pipe in _tagged(pipes, network.links.ids, network.link_tags, failure.tag, key):
            name = network.links.ids[pipe]
            label = f"{failure.name or 'Failure'} of {name}"
            case = base.model_copy(update={"closed": (name,)})
            scenarios.append(Scenario(label, case, scope, "failure", index, pipe, excused=True))
    return scenarios


def _base_case(sweep: FireFlow | PipeFailure, low: float, network: Network, key: KeyPath) -> Case:
    check_limits(sweep.limits, network, (*key, "limits"))
    limits = sweep.limits.model_copy(update={"min_pressure": low})
    return Case(hour=sweep.hour, demand_multiplier=sweep.demand_multiplier, limits=limits)


def _hydrants(fire: FireFlow, network: Network, key: KeyPath) -> list[int]:
    nodes = network.nodes
    chosen = list(range(nodes.junction_count))
    if fire.junctions != "all":
        require_known(fire.junctions, junction_ids(network), "junction", (*key, "junctions"))
        chosen = sorted({nodes.index[name] for name in fire.junctions})
    return _tagged(chosen, nodes.ids, network.node_tags, fire.tag, key)


def _tagged(
    items: list[int], ids: tuple[str, ...], tags: dict[str, str], tag: str | None, key: KeyPath
) -> list[int]:
    if tag is None:
        return items
    found = [item for item in items if tags.get(ids[item], "").casefold() == tag.casefold()]
    if not found:
        hint = suggestion(tag, tags.values())
        raise SpecError((*key, "tag"), f'nothing chosen here has the tag "{tag}".{hint}')
    return found
