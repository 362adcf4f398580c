"""The compiled batch solver, as Python sees it."""

import threading

import numpy as np

from ..base.arrays import Floats, Ints
from ..kernels import arrays
from .model import Model
from .solver import SCORES_ONLY, Solved, Solver, Wanted
from .system import Scope, build_system

_LEAST_PART = 20_000  # slots times cases times designs: less is not worth waking a thread
_NO_START, _NO_SCALE = np.zeros((0, 0)), np.zeros(0)


class CompiledSolver(Solver):
    def __init__(self, model: Model, scope: Scope, workers: int = 1) -> None:
        from ..kernels.batch import solve_designs

        super().__init__(model, scope, workers)
        self.system, reduction = build_system(model, scope)
        self._kernel, self._local = solve_designs, threading.local()
        self._links, self._first_slots = reduction.links, reduction.edge_slots[:-2]
        self._sign = np.where(model.start[reduction.links] == reduction.near, 1.0, -1.0)
        self.device_links = self._links[self._first_slots[self.system.devices.edge]]
        runs = np.diff(reduction.edge_slots)
        self._slot_edge = np.repeat(np.arange(len(runs)), runs)
        self._position = np.full(model.node_count, -1, np.int32)
        self._position[reduction.nodes] = np.arange(len(reduction.nodes))

    @property
    def work(self) -> arrays.Work:
        """This thread's own."""
        if not hasattr(self._local, "work"):
            self._local.work = arrays.new_work(self.system)
        work: arrays.Work = self._local.work
        return work

    @property
    def effort(self) -> int:
        graph, updates = self.system.graph, len(self.system.elimination.target)
        per_case = len(graph.decision) + len(graph.edge_from) + updates // 10
        return len(self.system.cases.offset) * per_case + 5

    def solve(self, designs: Ints, wanted: Wanted = SCORES_ONLY, shared: bool = True) -> Solved:
        designs = np.require(designs, np.int64, ("C", "W"))
        count, cases = len(designs), len(self.system.cases.offset)
        request = arrays.Request(
            start=_NO_START if wanted.near is None else self.edge_flows(wanted.near),
            scale=_NO_SCALE if wanted.scale is None else wanted.scale[self._links],
            watched=self._position[wanted.heads_at],
            resilience=wanted.resilience,
            scores=np.empty((arrays.SCORES, count)),
            heads=np.empty((count, cases, len(wanted.heads_at))),
            flows=np.empty((count, cases, len(self._first_slots) if wanted.flows else 0)),
            devices=np.empty((count, cases, len(self.device_links) if wanted.flows else 0, 2)),
        )

        def solve_part(first: int, last: int) -> None:
            bad = self._kernel(self.system, self.work, designs, request, first, last)
            if bad >= 0:
                raise self._no_such_option(designs, bad)

        if shared and self.workers > 1 and count * self.effort >= 2 * _LEAST_PART:
            part = max(_LEAST_PART // self.effort, count // (16 * self.workers))
            self._in_parts(count, (part // arrays.LANES + 1) * arrays.LANES, solve_part)
        else:
            solve_part(0, count)
        cost, violation, worst, resilience, converged, iterations = request.scores
        flows = self._link_flows(request.flows) if wanted.flows else request.flows
        return Solved(
            cost,
            violation,
            worst,
            resilience,
            converged > 0,
            iterations,
            request.heads,
            flows,
            request.devices,
        )

    def head_limits(self, case: int) -> tuple[Floats, Floats]:
        """By junction."""
        at, cases = self._position[: len(self.scope.junctions)], self.system.cases
        return cases.low_head[case, at], cases.high_head[case, at]

    def shift_head_limits(self, shift: Floats) -> None:
        """By [case, junction], to allow for what this solver leaves out."""
        at, cases = self._position[: len(self.scope.junctions)], self.system.cases
        cases.low_head[:, at] += shift
        cases.high_head[:, at] += shift

    def edge_flows(self, link_flows: Floats) -> Floats:
        slots = self._first_slots
        along = link_flows[:, self._links[slots]] * self._sign[slots]
        return np.ascontiguousarray(along - self.system.cases.offset[:, slots])

    def _link_flows(self, edge_flows: Floats) -> Floats:
        with_trees = np.concatenate([edge_flows, np.zeros((*edge_flows.shape[:2], 1))], axis=2)
        flows = np.zeros((*edge_flows.shape[:2], len(self.model.kind)))
        along = with_trees[:, :, self._slot_edge] + self.system.cases.offset
        flows[:, :, self._links] = along * self._sign
        return flows
