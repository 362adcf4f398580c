"""From a model to the kernels' arrays."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..epanet.codes import LinkKind
from ..kernels.arrays import ACTIVE, OPEN, Cases, Graph, Index, System
from ..problem.decomposition import Tree
from .device_laws import build_devices
from .model import EMITTER, Model
from .reduction import Reduction, reduce_model

_CUT_OFF = 1e4  # ft of violation for demand that no design can reach


class Scope(NamedTuple):
    """What is solved: a problem, or all but some trees, whose demand moves to their roots."""

    decisions: Ints
    junctions: Bools
    links: Bools  # of the network
    trees: tuple[Tree, ...]


def scope_without(model: Model, trees: tuple[Tree, ...]) -> Scope:
    problem = model.problem
    junctions = np.ones(problem.network.nodes.junction_count, bool)
    links = np.ones(len(problem.decision_of), bool)
    for tree in trees:
        junctions[[branch.node for branch in tree.branches]] = False
        links[[branch.link for branch in tree.branches]] = False
    owners = problem.decision_of[links]
    return Scope(np.unique(owners[owners >= 0]), junctions, links, trees)


def build_system(model: Model, scope: Scope) -> tuple[System, Reduction]:
    problem = model.problem
    cases = range(len(problem.scenarios))
    is_device, gated = model.kind != LinkKind.PIPE, model.switched_by_design.copy()
    for case in cases:
        is_device |= model.per_link(problem.snapshot(case).one_way, 0) != 0
        gated |= model.case_status(case)[0] != OPEN
    links = np.flatnonzero(model.per_link(scope.links, 1))
    reduction = reduce_model(model, ~(is_device | gated), links, np.flatnonzero(scope.junctions))

    position = np.full(model.node_count, -1)
    position[reduction.nodes] = np.arange(len(reduction.nodes))
    renumbered = np.full(len(problem.decisions) + 1, -1)
    renumbered[scope.decisions] = np.arange(len(scope.decisions))
    decision = renumbered[model.decision[reduction.links]]
    near, far, edge_slots = position[reduction.near], position[reduction.far], reduction.edge_slots
    graph = Graph(
        formula=int(problem.network.formula),
        free_nodes=reduction.free_nodes,
        plain_edges=reduction.plain_edges,
        designed=_index(np.flatnonzero(decision >= 0)),
        decision=_index(decision),
        first_row=_index(model.first_row[reduction.links]),
        slot_from=_index(near),
        slot_to=_index(far),
        is_pipe=model.is_pipe[reduction.links].astype(float),
        edge_slots=_index(edge_slots),
        edge_from=_index(near[edge_slots[:-2]]),
        edge_to=_index(far[edge_slots[1:-1] - 1]),
        edge_entry=_index(reduction.edge_entry),
        dependent=_index(reduction.dependent),
    )
    first_links = reduction.links[edge_slots[:-2]]
    device_edges = np.flatnonzero(is_device[first_links])
    system = System(
        graph=graph,
        options=model.options,
        elimination=reduction.elimination,
        devices=build_devices(model, first_links[device_edges], device_edges),
        cases=_cases(model, scope, reduction, graph),
        costs=np.ascontiguousarray(problem.costs[scope.decisions]),
        counts=problem.counts[scope.decisions],
        length_per_foot=problem.network.units.length_per_foot,
    )
    return system, reduction


def _index(values: Ints) -> Index:
    return np.ascontiguousarray(values, np.int32)


def _cases(model: Model, scope: Scope, reduction: Reduction, graph: Graph) -> Cases:
    problem = model.problem
    network, units, count = problem.network, problem.network.units, len(problem.scenarios)
    junctions, foot = network.nodes.junction_count, units.length_per_foot
    demand, required, fixed = np.zeros((3, count, model.node_count))
    low, high = np.full_like(demand, -np.inf), np.full_like(demand, np.inf)
    first_links = reduction.links[reduction.edge_slots[:-2]]
    status, held = np.zeros((2, count, len(first_links)))
    limits, stranded = np.zeros((count, len(reduction.links), 3)), np.zeros(count)
    for case in range(count):
        snapshot = problem.snapshot(case)
        bounds = snapshot.bounds
        demand[case, :junctions] = snapshot.demand / units.flow_per_cfs
        low[case, :junctions], high[case, :junctions] = model.head_limits(case)
        required[case, :junctions] = bounds.required_head / foot
        outlets = network.nodes.elevation[model.origin[model.kind == EMITTER]]
        fixed[case, junctions:] = np.concatenate([snapshot.source_head, outlets]) / foot
        status[case], held[case] = (values[first_links] for values in model.case_status(case))
        # Held at its setting, a PSV could push more into a closed zone than the zone draws.
        status[case, (model.kind[first_links] == LinkKind.PSV) & (status[case] == ACTIVE)] = OPEN
        limits[case] = model.pipe_limits(case)[reduction.links]
        lost = snapshot.demand[snapshot.unserved].any() or snapshot.has_unlinked_demand(network)
        stranded[case] = _CUT_OFF * lost
    for tree in scope.trees:
        demand[:, tree.root] += demand[:, [branch.node for branch in tree.branches]].sum(axis=1)

    def ordered(values: Floats) -> Floats:
        return np.ascontiguousarray(values[:, reduction.nodes])

    offset, edge_demand = _fold_demands(graph, ordered(demand))
    solved = reduction.free_nodes + reduction.fixed_nodes
    return Cases(
        offset=offset,
        edge_demand=np.ascontiguousarray(edge_demand[:, :solved]),
        fixed_head=np.ascontiguousarray(fixed[:, junctions:]),
        status=status,
        held=held,
        demand=ordered(demand),
        low_head=ordered(low),
        high_head=ordered(high),
        required_head=ordered(required),
        pipe_limits=limits,
        has_pipe_limits=np.isfinite(limits).any(axis=(1, 2)).astype(float),
        fixed_violation=stranded,
        rated=np.array([not scenario.swept for scenario in problem.scenarios], float),
    )


def _fold_demands(graph: Graph, demand: Floats) -> tuple[Floats, Floats]:
    """Each slot's offset. What a tree or a chain draws is charged to the node that it starts at."""
    drawn, offset = demand.T.copy(), np.zeros((len(graph.decision), len(demand)))
    near, far = graph.slot_from.tolist(), graph.slot_to.tolist()
    for slot in graph.dependent[::-1].tolist():
        offset[slot] = drawn[far[slot]]
        drawn[near[slot]] += drawn[far[slot]]
    return np.ascontiguousarray(offset.T), drawn.T
