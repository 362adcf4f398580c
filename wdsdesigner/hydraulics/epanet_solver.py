"""The batch interface on EPANET itself, for what the compiled solver lacks."""

import itertools
import queue

import numpy as np

from ..base.arrays import Ints
from ..epanet.codes import LinkKind, LinkValue
from ..epanet.project import Project
from ..network.edits import AddDuplicate, PipeValues, patched
from ..problem.bounds import Easing
from ..problem.problem import Problem
from ..problem.spec import NODE_QUANTITIES, PIPE_QUANTITIES
from ..verification.day import run_day
from ..verification.session import SEALED, Session
from ..verification.states import judged_states
from .model import NOT_LAID, Model
from .solver import SCORES_ONLY, Solved, Solver, Wanted
from .system import Scope


class EpanetSolver(Solver):
    def __init__(self, model: Model, scope: Scope, workers: int = 1) -> None:
        super().__init__(model, scope, workers)
        problem, ids = model.problem, model.problem.network.links.ids
        twins = [
            AddDuplicate(name, ids[i], PipeValues()) for i, name in problem.duplicate_ids.items()
        ]
        self._text = patched(problem.network, twins)
        self._idle: queue.SimpleQueue[_Bench] = queue.SimpleQueue()
        self._problem = _within(problem, scope)

    def solve(self, designs: Ints, wanted: Wanted = SCORES_ONLY, shared: bool = True) -> Solved:
        if (bad := ((designs < 0) | (designs >= self.counts)).any(axis=1)).any():
            raise self._no_such_option(designs, int(bad.argmax()))
        problem, count, cases = self._problem, len(designs), len(self._problem.scenarios)
        units = problem.network.units
        whole = np.tile(
            problem.counts - 1, (count, 1)
        )  # a tree's sizes do not move its root's head
        whole[:, self.scope.decisions] = designs
        violation, worst = np.zeros((2, count))
        resilience, converged = np.full(count, np.inf), np.ones(count, bool)
        heads = np.zeros((count, cases, len(wanted.heads_at)))
        flows = np.zeros((count, cases, len(self.model.kind) if wanted.flows else 0))

        def solve_part(first: int, last: int) -> None:
            bench = self._take_bench()
            for design in range(first, last):
                bench.choose(whole[design])
                for state in judged_states(bench.session, range(cases), bench.lay):
                    reading, at = state.reading, (design, state.index)
                    violation[design] += state.assessment.violation
                    worst[design] += state.assessment.worst
                    converged[design] &= reading.converged
                    if wanted.resilience and not state.snapshot.scenario.swept:
                        resilience[design] = min(resilience[design], state.resilience)
                    heads[at] = reading.heads[wanted.heads_at] / units.length_per_foot
                    if wanted.flows:
                        flows[at][: len(reading.flows)] = reading.flows / units.flow_per_cfs
                if problem.requirements.binding_day:
                    day = run_day(bench.session, lay=bench.lay)
                    violation[design] += day.violation
                    worst[design] += (
                        min(day.violations[0].severity, day.violation) if day.violations else 0
                    )
                    converged[design] &= not day.unsolved_hours
            self._idle.put(bench)

        self._in_parts(count, 4 if shared else max(count, 1), solve_part)
        cost = problem.costs[self.scope.decisions, designs].sum(axis=1)
        scores = cost, violation, worst, resilience, converged, np.zeros(count)
        return Solved(*scores, heads, flows, np.zeros((count, cases, 0, 2)))

    @property
    def effort(self) -> int:
        day = self._problem.requirements.binding_day
        states = len(self._problem.scenarios) + (day.steps(self._problem.network) if day else 0)
        return states * (60 * len(self.model.kind) + 15_000)

    def close(self) -> None:
        super().close()
        while not self._idle.empty():
            self._idle.get().session.close()

    def _take_bench(self) -> "_Bench":
        try:
            return self._idle.get_nowait()
        except queue.Empty:
            return _Bench(Session(self._problem, self._text, list(self._problem.duplicate_ids)))


def _within(problem: Problem, scope: Scope) -> Problem:
    """Without the limits of what is out of scope."""
    outside = [(NODE_QUANTITIES, ~scope.junctions), (PIPE_QUANTITIES, ~scope.links)]
    lifted = tuple(
        Easing(quantity, item, is_upper, np.inf if is_upper else -np.inf)
        for quantities, items in outside
        for quantity, item, is_upper in itertools.product(
            quantities, np.flatnonzero(items).tolist(), (False, True)
        )
    )
    cases = tuple(s._replace(eased=s.eased + lifted) for s in problem.scenarios)
    return problem.requiring(cases=cases) if lifted else problem


class _Bench:
    """A session with every duplicate in it, and the design that each of its projects holds."""

    def __init__(self, session: Session) -> None:
        self.session, self._design = session, session.problem.counts - 1
        self._held: dict[Project, Ints] = {}
        ids, count = session.problem.duplicate_ids, len(session.problem.decision_of)
        self._twin = {pipe: count + i for i, pipe in enumerate(ids)}

    def choose(self, design: Ints) -> None:
        problem, self._design = self.session.problem, design
        chosen = problem.chosen(design) if problem.optional.any() else {}
        self.session.omitted = {pipe for pipe, option in chosen.items() if not option.built}

    def lay(self, project: Project, index: Ints) -> None:
        problem = self.session.problem
        for decision in np.flatnonzero(self._held.get(project, -1) != self._design).tolist():
            pipes, options, _ = problem.decisions[decision]
            option = options[self._design[decision]]
            for pipe in pipes:
                self._set(project, int(index[pipe]), pipe, option.pipe, is_twin=False)
                if pipe in self._twin:
                    twin = int(index[self._twin[pipe]])
                    self._set(project, twin, pipe, option.twin or NOT_LAID, is_twin=True)
        self._held[project] = self._design.copy()

    def _set(
        self, project: Project, index: int, pipe: int, values: PipeValues, is_twin: bool
    ) -> None:
        links = self.session.problem.network.links
        diameter, roughness, status = values.over(links, pipe)
        if links.kind[pipe] == LinkKind.CHECK_VALVE:
            diameter = diameter if status else SEALED
        elif is_twin or not links.controlled[pipe]:
            project.call("setlinkvalue", index, LinkValue.INITIAL_STATUS, float(status))
        data = links.length[pipe], diameter, roughness, 0.0 if is_twin else links.minor_loss[pipe]
        project.call("setpipedata", index, *map(float, data))
