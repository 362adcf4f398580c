"""The list of loading cases: those stated, then one per hydrant and one per failed pipe."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from ..base.errors import suggestion
from ..epanet.codes import LinkKind
from ..network.model import Network
from .decisions import select_pipes
from .spec import Case, FireFlow, Limits, PipeFailure, ProblemSpec
from .values import KeyPath, SpecError


class Scenario(NamedTuple):
    name: str
    case: Case
    general: Limits  # the limits beneath the case's own
    kind: Literal["stated", "fire", "failure"] = "stated"
    sweep: int = -1  # its entry among the fire flows or the pipe failures
    item: int = -1  # the hydrant or the failed pipe


def build_scenarios(spec: ProblemSpec, network: Network) -> tuple[Scenario, ...]:
    _check_limits(spec.limits, network, ("limits",))
    scenarios = []
    for index, case in enumerate(spec.cases):
        _check_case(case, network, ("cases", index))
        scenarios.append(Scenario(case.name or f"Case {index + 1}", case, spec.limits))
    scenarios = scenarios or [Scenario("Base", Case(), spec.limits)]
    # In an emergency only the sweep's own limits hold, at the junctions that have limits at all.
    scope = Limits(junctions=spec.limits.junctions, exempt=spec.limits.exempt)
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
            scenarios.append(Scenario(label, case, scope, "failure", index, pipe))
    return tuple(scenarios)


def _base_case(sweep: FireFlow | PipeFailure, low: float, network: Network, key: KeyPath) -> Case:
    _check_limits(sweep.limits, network, (*key, "limits"))
    limits = sweep.limits.model_copy(update={"min_pressure": low})
    return Case(hour=sweep.hour, demand_multiplier=sweep.demand_multiplier, limits=limits)


def _hydrants(fire: FireFlow, network: Network, key: KeyPath) -> list[int]:
    nodes = network.nodes
    chosen = list(range(nodes.junction_count))
    if fire.junctions != "all":
        _require(fire.junctions, _junctions(network), "junction", (*key, "junctions"))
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


def _junctions(network: Network) -> set[str]:
    return set(network.nodes.ids[: network.nodes.junction_count])


def _require(names: Iterable[str], known: Collection[str], noun: str, key: KeyPath) -> None:
    for position, name in enumerate(names):
        if name not in known:
            at = (*key, name if isinstance(names, dict) else position)
            raise SpecError(at, f'the network has no {noun} "{name}".{suggestion(name, known)}')


def _check_limits(limits: Limits, network: Network, key: KeyPath) -> None:
    if limits.nodes or limits.exempt:
        junctions = _junctions(network) | network.unconnected.keys()
        _require(limits.nodes, junctions, "junction", (*key, "nodes"))
        _require(limits.exempt or (), junctions, "junction", (*key, "exempt"))
    if limits.pipes:
        pipes = {network.links.ids[pipe] for pipe in network.links.pipes}
        _require(limits.pipes, pipes, "pipe", (*key, "pipes"))


def _check_case(case: Case, network: Network, key: KeyPath) -> None:
    nodes, links = network.nodes, network.links
    tanks = {nodes.ids[node]: tank for node, tank in nodes.tanks.items()}
    _check_limits(case.limits, network, (*key, "limits"))
    _require(case.extra_demands, _junctions(network), "junction", (*key, "extra_demands"))
    _require(case.closed, links.index, "link", (*key, "closed"))
    _require(case.link_settings, links.index, "link", (*key, "link_settings"))
    _require(case.tank_levels, tanks, "tank", (*key, "tank_levels"))
    for name, level in case.tank_levels.items():
        low, high = tanks[name].min_level, tanks[name].max_level
        if not low <= level <= high:
            cause = f'the level of tank "{name}" must lie between {low:g} and {high:g}.'
            raise SpecError((*key, "tank_levels", name), cause)
    for name, setting in case.link_settings.items():
        kind = links.kind[links.index[name]]
        numeric = not isinstance(setting, str)
        if kind == LinkKind.CHECK_VALVE or (numeric and kind in (LinkKind.PIPE, LinkKind.GPV)):
            raise SpecError((*key, "link_settings", name), f'"{name}" takes no such setting.')
        if kind == LinkKind.PUMP and not isinstance(setting, str) and setting < 0:
            raise SpecError((*key, "link_settings", name), "a pump's speed cannot be negative.")
