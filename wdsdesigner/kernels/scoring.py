"""From options to coefficients before a solve, and from heads to scores after it."""

from .arrays import (
    ACTIVE,
    CLOSED,
    CLOSED_RESISTANCE,
    CONVERGED,
    COST,
    FCV,
    ITERATIONS,
    RESILIENCE,
    UNSOLVED,
    VELOCITY_WEIGHT,
    VIOLATION,
    WORST,
    System,
    Work,
)
from .headloss import DARCY_WEISBACH
from .jit import inline, stage
from .lanes import Lanes, gather, greater, lesser, load, spread, store, where

_STRANDED = 1e4  # ft across a closed link: only demand that has no other way draws this


@inline
def load_slot(system: System, work: Work, slot: int) -> None:
    options, row, decision = (
        system.options,
        system.graph.first_row[slot],
        system.graph.decision[slot],
    )
    if decision < 0:
        decision = len(work.option) - 1  # a row of zeros
    store(work.resistance, slot, gather(options.resistance, row, work.option, decision))
    store(work.minor, slot, gather(options.minor, row, work.option, decision))
    store(work.diameter, slot, gather(options.diameter, row, work.option, decision))
    if system.graph.formula == DARCY_WEISBACH:
        store(work.roughness, slot, gather(options.roughness, row, work.option, decision))
        store(work.reynolds, slot, gather(options.reynolds, row, work.option, decision))


@stage
def load_slots(system: System, work: Work, all_slots: bool) -> None:
    """The coefficients and cost of the options in `work.option`."""
    graph = system.graph
    for i in range(len(graph.decision) if all_slots else len(graph.designed)):
        load_slot(system, work, i if all_slots else graph.designed[i])
    cost, width = spread(0.0), system.costs.shape[1]
    for decision in range(len(system.counts)):
        cost += gather(system.costs, decision * width, work.option, decision)
    store(work.totals, COST, cost)


@inline
def clear_scores(work: Work) -> None:
    for row in (VIOLATION, WORST, ITERATIONS):
        store(work.totals, row, 0.0)
    store(work.totals, RESILIENCE, UNSOLVED)
    store(work.totals, CONVERGED, 1.0)


@inline
def _slot_state(system: System, work: Work, case: int, edge: int, slot: int) -> tuple[Lanes, Lanes]:
    """A slot's flow, and 1 where it is laid and open."""
    flow, is_open = spread(system.cases.offset[case, slot]), spread(1.0)
    if edge < len(system.graph.edge_from):
        flow += load(work.flow, edge)
        if edge >= system.graph.plain_edges:
            is_open = lesser(load(work.operable, edge), 1.0)
            flow = where(load(work.status, edge) == CLOSED, 0.0, flow)
    return flow, is_open


@inline
def _pipe_violations(system: System, work: Work, case: int) -> tuple[Lanes, Lanes]:
    graph, limits = system.graph, system.cases.pipe_limits
    total, worst = spread(0.0), spread(0.0)
    for edge in range(len(graph.edge_slots) - 1):
        for slot in range(graph.edge_slots[edge], graph.edge_slots[edge + 1]):
            flow, is_open = _slot_state(system, work, case, edge, slot)
            diameter = load(work.diameter, slot)
            velocity = abs(flow) / (0.7853981633974483 * diameter * diameter)
            off = greater(limits[case, slot, 0] - velocity, velocity - limits[case, slot, 1])
            steep = where(flow == 0.0, 0.0, abs(load(work.loss, slot))) - limits[case, slot, 2]
            over = is_open * (VELOCITY_WEIGHT * greater(off, 0.0) + greater(steep, 0.0))
            total, worst = total + over, greater(worst, over)
    return total, worst


@stage
def judge_case(system: System, work: Work, case: int) -> None:
    graph, cases, devices, totals = system.graph, system.cases, system.devices, work.totals
    total, worst = spread(0.0), spread(0.0)
    if cases.has_pipe_limits[case]:
        total, worst = _pipe_violations(system, work, case)
    for node in range(len(work.head)):
        head = load(work.head, node)
        off = greater(cases.low_head[case, node] - head, head - cases.high_head[case, node])
        total, worst = total + greater(off, 0.0), greater(worst, off)
    stranded = spread(cases.fixed_violation[case])
    for edge in range(graph.plain_edges, len(graph.edge_from)):
        leak = greater(CLOSED_RESISTANCE * abs(load(work.flow, edge)) - _STRANDED, 0.0)
        stranded += where(load(work.status, edge) == CLOSED, leak, 0.0)
    for device in range(len(devices.edge)):
        if devices.kind[case, device] == FCV:
            edge = devices.edge[device]
            beyond = CLOSED_RESISTANCE * (load(work.flow, edge) - devices.setting[case, device])
            leak = greater(beyond - _STRANDED, 0.0)
            stranded += where(load(work.status, edge) == ACTIVE, leak, 0.0)
    solved = load(totals, CONVERGED) > 0.0
    for row, amount in ((VIOLATION, total), (WORST, worst)):
        summed = load(totals, row) + system.length_per_foot * (amount + stranded)
        # Very large violations still rank, but stay below that of a design with no solution.
        summed = where(summed > 1e6, lesser(1e6 + 1e-6 * summed, UNSOLVED / 2), summed)
        store(totals, row, where(solved, summed, UNSOLVED))


@stage
def rate_resilience(system: System, work: Work, case: int) -> None:
    """Prasad and Park's index. The power supplied is what the junctions get plus what is lost."""
    graph, cases = system.graph, system.cases
    if not cases.rated[case]:
        return
    for node in range(len(work.head)):
        store(work.widest, node, 0.0)
        store(work.widths, node, 0.0)
        store(work.degree, node, 0.0)
    surplus, available = spread(0.0), spread(0.0)
    for edge in range(len(graph.edge_slots) - 1):
        for slot in range(graph.edge_slots[edge], graph.edge_slots[edge + 1]):
            flow, is_open = _slot_state(system, work, case, edge, slot)
            a, b = graph.slot_from[slot], graph.slot_to[slot]
            available += greater(flow * (load(work.head, a) - load(work.head, b)), 0.0)
            counts = is_open * graph.is_pipe[slot]
            width = counts * load(work.diameter, slot)
            for node in (a, b):
                store(work.widest, node, greater(load(work.widest, node), width))
                store(work.widths, node, load(work.widths, node) + width)
                store(work.degree, node, load(work.degree, node) + counts)
    for node in range(len(work.head)):
        spare = cases.demand[case, node] * (load(work.head, node) - cases.required_head[case, node])
        full = load(work.degree, node) * load(work.widest, node)
        surplus += spare * where(full > 0.0, load(work.widths, node) / full, 1.0)
        available += spare
    index = where(available == 0.0, 0.0, surplus / available)
    store(work.totals, RESILIENCE, lesser(index, load(work.totals, RESILIENCE)))
