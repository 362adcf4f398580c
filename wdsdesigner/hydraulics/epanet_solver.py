"""The batch interface on EPANET itself, for what the compiled solver lacks."""

import queue
from dataclasses import replace

import numpy as np

from ..base.arrays import Ints
from ..epanet.codes import LinkKind, LinkValue, Status
from ..epanet.project import Project
from ..network.writer import PipeChange, changed_inp
from ..problem.bounds import Range
from ..problem.snapshot import Snapshot
from ..verification.judging import assess
from ..verification.session import Session
from .model import Model
from .solver import SCORES_ONLY, Solved, Solver, Wanted
from .system import Scope

_SEALED = 1e-4  # a diameter that stands for a closed check valve, which EPANET refuses


class EpanetSolver(Solver):
    def __init__(self, model: Model, scope: Scope, workers: int = 1) -> None:
        super().__init__(model, scope, workers)
        problem = model.problem
        self._twins = list(problem.duplicate_ids)
        twins = [
            PipeChange(i, 1.0, 1.0, Status.OPEN, name) for i, name in problem.duplicate_ids.items()
        ]
        self._text = changed_inp(problem.network, twins)
        self._idle: queue.SimpleQueue[_Bench] = queue.SimpleQueue()
        self._snapshots = [
            self._in_scope(problem.snapshot(i)) for i in range(len(problem.scenarios))
        ]

    def solve(self, designs: Ints, wanted: Wanted = SCORES_ONLY, shared: bool = True) -> Solved:
        if (bad := ((designs < 0) | (designs >= self.counts)).any(axis=1)).any():
            raise self._no_such_option(designs, int(bad.argmax()))
        problem, count, cases = self.model.problem, len(designs), len(self._snapshots)
        units = problem.network.units
        whole = np.tile(
            problem.counts - 1, (count, 1)
        )  # a tree's sizes do not move its root's head
        whole[:, self.scope.decisions] = designs
        violation, worst, resilience, converged = np.zeros((4, count, cases))
        heads = np.zeros((count, cases, len(wanted.heads_at)))
        flows = np.zeros((count, cases, len(self.model.kind) if wanted.flows else 0))

        def solve_part(first: int, last: int) -> None:
            bench = self._take_bench()
            for design in range(first, last):
                bench.design = whole[design]
                for case, snapshot in enumerate(self._snapshots):
                    reading, at = bench.session.solve(snapshot, bench.lay), (design, case)
                    reading = reading._replace(
                        laid=reading.laid & (reading.diameters > 2 * _SEALED)
                    )
                    found = assess(problem.network, snapshot, reading, bench.session.origin)
                    violation[at], worst[at] = found.violation, found.worst
                    resilience[at], converged[at] = found.resilience, reading.converged
                    heads[at] = reading.heads[wanted.heads_at] / units.length_per_foot
                    if wanted.flows:
                        flows[at][: len(reading.flows)] = reading.flows / units.flow_per_cfs
            self._idle.put(bench)

        self._in_parts(count, 4 if shared else max(count, 1), solve_part)
        cost = problem.costs[self.scope.decisions, designs].sum(axis=1)
        return Solved(
            cost,
            violation.sum(axis=1),
            worst.sum(axis=1),
            resilience[:, problem.stated_cases].min(axis=1),
            converged.min(axis=1) > 0,
            np.zeros(count),
            heads,
            flows,
            np.zeros((count, cases, 0, 2)),
        )

    @property
    def effort(self) -> int:
        return len(self._snapshots) * (60 * len(self.model.kind) + 15_000)

    def close(self) -> None:
        super().close()
        while not self._idle.empty():
            self._idle.get().session.close()

    def _take_bench(self) -> "_Bench":
        try:
            return self._idle.get_nowait()
        except queue.Empty:
            return _Bench(Session(self.model.problem, self._text, self._twins))

    def _in_scope(self, snapshot: Snapshot) -> Snapshot:
        lifted = {}
        for name in ("pressure", "head", "velocity", "gradient"):
            low, high = getattr(snapshot.bounds, name)
            kept = self.scope.junctions if name in ("pressure", "head") else self.scope.links
            lifted[name] = Range(np.where(kept, low, -np.inf), np.where(kept, high, np.inf))
        return replace(snapshot, bounds=snapshot.bounds._replace(**lifted))  # type: ignore[arg-type]


class _Bench:
    """A session, and the design that each of its projects holds."""

    def __init__(self, session: Session) -> None:
        self.session, self.design = session, session.problem.counts - 1
        self._held: dict[Project, Ints] = {}
        ids, count = session.problem.duplicate_ids, len(session.problem.decision_of)
        self._twin = {pipe: count + i for i, pipe in enumerate(ids)}

    def lay(self, project: Project, index: Ints) -> None:
        problem = self.session.problem
        links = problem.network.links
        for decision in np.flatnonzero(self._held.get(project, -1) != self.design).tolist():
            pipes, options, _ = problem.decisions[decision]
            option = options[self.design[decision]]
            for pipe in pipes:
                change = option.change(problem.network, pipe, None)
                own = PipeChange(
                    pipe, links.diameter[pipe], links.roughness[pipe], Status(links.status[pipe])
                )
                doubled = option.action == "duplicate"
                self._set(project, index[pipe], own if doubled else change, links.minor_loss[pipe])
                if pipe in self._twin:
                    twin = change if doubled else own._replace(status=Status.CLOSED)
                    self._set(project, index[self._twin[pipe]], twin, None)
        self._held[project] = self.design.copy()

    def _set(self, project: Project, index: int, change: PipeChange, minor: float | None) -> None:
        """`minor` is None for a duplicate."""
        links, pipe, diameter = self.session.problem.network.links, change.pipe, change.diameter
        if links.kind[pipe] == LinkKind.CHECK_VALVE:
            diameter = diameter if change.status else _SEALED
        elif minor is None or not links.controlled[pipe]:
            project.call("setlinkvalue", int(index), LinkValue.INITIAL_STATUS, float(change.status))
        values = (links.length[pipe], diameter, change.roughness, minor or 0.0)
        project.call("setpipedata", int(index), *map(float, values))
