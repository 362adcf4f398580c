"""Fire and failure sweeps: optimise on the few cases that bind, check all, repeat."""

import contextlib
import math
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.control import Finished
from ..base.wording import counted
from ..hydraulics.evaluator import choose_solver
from ..hydraulics.model import build_model
from ..problem.problem import Problem
from ..verification.judging import TOLERANCE, assess
from ..verification.session import Session
from .algorithm import Algorithm
from .archive import Candidate
from .local_search import repair, trim
from .run import Run

_ADDED_AT_ONCE = 4
_QUICK_CHECK = 200_000  # cases times links
_WORK = (2.0, 10.0, 20.0, 30.0, 30.0)  # nominal seconds for `auto`, round by round


class BindingCases:
    """The cases that are optimised on. `run` is on the stated cases, and gets only designs
    checked on all.
    """

    def __init__(self, run: Run, problem: Problem) -> None:
        self.run, self.problem = run, problem
        self.cases = list(problem.stated_cases)
        self._solver = run.solver

    def inner(self, evaluations: float = math.inf) -> Run:
        if len(self._solver.model.problem.scenarios) != len(self.cases):
            self.close()
            model = build_model(self.problem.with_cases(self.cases))
            self._solver = choose_solver(model, self.run.solver.workers)[0]
        inner = self.run.branch(self.run.new_seed(), evaluations, self._solver)
        inner.shared, inner.on_tick = True, lambda _: self.run.tick(inner)
        return inner

    def close(self) -> None:
        if self._solver is not self.run.solver:
            self._solver.close()

    def check(self, design: Ints) -> bool:
        """Solve every case in EPANET, record the design, and add the worst cases that it fails."""
        problem, count = self.problem, len(self.problem.scenarios)
        self.run.stage = f"Checking all {count:,} cases"
        violation, culprit = np.zeros(count), [0] * count
        with Session.of_design(problem, design) as session:
            for case in range(count):
                self.run.tick()
                if self.run.control.stopped and self.run.archive.best:
                    raise Finished
                snapshot = problem.snapshot(case)
                found = assess(problem.network, snapshot, session.solve(snapshot), session.origin)
                violation[case] = found.violation if found.worst > TOLERANCE else 0.0
                culprit[case] = int(found.checks["pressure"].beyond.argmax())
        self.run.offer(Candidate(float(violation.sum()), float(problem.cost(design)), design))
        self._add(violation, culprit)
        return not violation.any()

    def _add(self, violation: Floats, culprit: list[int]) -> None:
        """Neighbouring hydrants fail alike, so take one case for each place that fails."""
        near = self.problem.network.links
        added, seen = 0, set()
        for case in np.argsort(-violation)[: np.count_nonzero(violation)].tolist():
            if case not in self.cases and culprit[case] not in seen and added < _ADDED_AT_ONCE:
                self.cases.append(case)
                added += 1
                around = np.array([culprit[case]])
                for _ in range(3):
                    touching = np.isin(near.start, around) | np.isin(near.end, around)
                    around = np.union1d(near.start[touching], near.end[touching])
                seen.update(around.tolist())

    def complete(self, design: Ints) -> bool:
        """Repair a design until it passes every case. Returns whether it did so unchanged."""
        known = len(self.cases)
        if self.check(design):
            return True
        while len(self.cases) > known:
            known, inner = len(self.cases), self.inner()
            self.run.stage = f"Repairing for {counted(known, 'case')}"
            try:
                point = repair(inner, inner.ladder.rungs(design))
                if self.check(design := inner.ladder.options(point.rungs)):
                    self.check(inner.ladder.options(trim(inner, point).rungs))
                    break
            finally:
                self.run.absorb(inner)
        return False


def search_with_sweeps(binding: BindingCases, algorithm: Algorithm[Any], settings: Any) -> None:
    run, is_auto = binding.run, algorithm.name == "auto"
    limited = math.isfinite(run.time_limit) or math.isfinite(run.max_evaluations)
    if len(binding.problem.scenarios) * len(run.problem.decision_of) < _QUICK_CHECK:
        binding.check(run.ladder.options(run.ladder.top))  # something to show from the start
    for round_ in range(100):
        inner = binding.inner(run.share(2))
        if not limited:
            inner.max_evaluations = settings.evaluations(inner.problem)
        inner.time_limit -= (
            (run.time_limit - run.seconds) * 0.4 if math.isfinite(run.time_limit) else 0
        )
        inner.most_work = _WORK[min(round_, len(_WORK) - 1)]
        inner.starts = [run.archive.best.design] if run.archive.best and round_ else []
        with contextlib.suppress(Finished):
            algorithm.search(inner, settings)
        run.absorb(inner)
        if inner.archive.best is None:
            break
        known = len(binding.cases)
        passed = binding.complete(inner.archive.best.design)
        run.proven = passed and inner.proven
        settled = len(binding.cases) == known
        if (
            run.proven
            or (settled and not is_auto)
            or (is_auto and not limited and round_ + 1 >= len(_WORK))
        ):
            break
        if run.remaining < 100 or run.time_limit - run.seconds < 0.03 * run.time_limit < math.inf:
            break
        run.checkpoint()
