"""Simpler problems that stand in for the real one, since linear steps need pipes in snapshots."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from ...base.arrays import Ints
from ...base.control import Finished
from ...hydraulics.evaluator import choose_solver
from ...hydraulics.model import build_model
from ...problem.problem import Problem
from ...problem.requirements import Scenario
from ...verification.day import run_day, state_as_case
from ...verification.session import Session
from ..archive import Candidate
from ..run import Run

Search = Callable[[Run], None]


def search_simpler(
    run: Run, problem: Problem, search: Search, seconds: float, starts: Sequence[Ints] = ()
) -> list[Candidate]:
    """For so many nominal seconds. Returns its best design, and then unlike ones."""
    solver = choose_solver(build_model(problem), run.solver.workers)[0]
    inner = run.branch(run.new_seed(), run.share(3), solver)
    inner.most_work, inner.starts, inner.shared = seconds, list(starts), True
    inner.time_limit = min(run.time_limit, (2 * run.seconds + run.time_limit) / 3)
    inner.on_tick = lambda _: run.tick(inner)
    with contextlib.closing(solver), contextlib.suppress(Finished):
        search(inner)
    run.absorb(inner)
    run.checkpoint()
    return [inner.archive.best, *inner.featured] if inner.archive.best else []


def worst_step(run: Run, design: Ints) -> Scenario | None:
    """Of this design's day, as a case. None where a tank empties, which no pipe of a case mends."""
    day = run.problem.requirements.binding_day
    if day is None:
        return None
    with Session.of_design(run.problem, design) as session:
        found = run_day(session, lambda *_: run.checkpoint())
    if not found.worst.reading.converged or any(t.quantity == "level" for t in found.violations):
        return None
    case = state_as_case(found.worst)
    return Scenario(case.name or "", case, day.scenario.general)


def in_snapshots(problem: Problem, design: Ints, steps: Sequence[Scenario]) -> Problem:
    """The pipes alone, with this design's choices, and some steps in place of the day."""
    built = problem.as_built(design)
    cases = [case for case in built.scenarios if case.kind != "day" or not steps]
    cases = [case._replace(kind="stated") if case.kind == "day" else case for case in cases]
    plain = built.requiring(cases=(*cases, *steps), day=None)
    return plain.without_energy()


def with_pipes(design: Ints, pipes: Ints) -> Ints:
    return np.append(pipes, design[len(pipes) :])
