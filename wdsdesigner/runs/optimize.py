"""The main job: search on the fast solver, then let EPANET have the last word."""

import contextlib
import math
import secrets
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Ints
from ..base.control import Finished, RunControl
from ..base.errors import InputError
from ..hydraulics.evaluator import choose_solver, worker_count
from ..hydraulics.model import build_model
from ..problem.problem import Problem
from ..problem.problem_file import as_problem
from ..search.archive import Candidate
from ..search.registry import algorithm_named
from ..search.run import Run
from ..search.sweeps import BindingCases, search_with_sweeps
from ..search.warm_up import warm_up
from ..verification.day import check_day
from ..verification.design import Design, verify
from .result import Progress, Result, has_limits, peak_advice

ALTERNATIVES = 20
_REPORT_EVERY = 0.1  # seconds
_VERIFIED_LINKS = 15_000  # links times cases times alternatives: about half a second


@dataclass(frozen=True)
class Job:
    """What to run. With the problem, it is all that is needed to repeat a run."""

    algorithm: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None
    max_evaluations: int | None = None
    time_limit: float | None = None
    workers: int | None = None
    brief: bool = False  # the best design alone, as a study needs it

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("max_evaluations", 1), ("workers", 1)):
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, int | float | np.integer)
                and least <= value < math.inf
                and value == int(value)
            ):
                raise InputError(f"{name} must be a whole number of at least {least}, not {value}.")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit}.")


def optimize(
    problem: Any,
    algorithm: str = "auto",
    *,
    seed: int | None = None,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    **more_settings: Any,
) -> Result:
    """Find a least-cost design. Setting `stop` ends the run with the best design so far.

    The algorithm's settings go in `settings` or as keywords, such as `population=80`.
    """
    job = Job(
        algorithm, {**(settings or {}), **more_settings}, seed, max_evaluations, time_limit, workers
    )
    return run_job(as_problem(problem), job, RunControl(stop), progress)


def require_something_to_design(problem: Problem) -> None:
    file = problem.path or problem.network.path
    if not problem.decisions:
        raise InputError("no pipe is to be designed. Put some in a group.", file)
    if not has_limits(problem):
        raise InputError(
            "there is no limit to design for. Give one, such as a minimum pressure.", file
        )


def start_run(problem: Problem, job: Job, control: RunControl, seed: int) -> Run:
    """A run on the stated cases. Its clock starts once the kernels are compiled."""
    require_something_to_design(problem)
    warm_up(walks=job.algorithm == "auto")
    started = control.now()
    swept = len(problem.stated_cases) < len(problem.scenarios)
    model = build_model(problem.with_cases(problem.stated_cases) if swept else problem)
    solver, reason = choose_solver(model, worker_count(job.workers))
    budget = job.max_evaluations or math.inf, job.time_limit or math.inf
    run = Run(solver, np.random.default_rng(seed), control, *budget, started, shared=True)
    run.notes += (
        [f"This model runs on EPANET, which is slower, because {reason}."] if reason else []
    )
    return run


def epanet_seconds(run: Run, problem: Problem) -> float:
    """About how long it takes to verify one design, from a trial of the stated cases."""
    started = run.seconds
    verify(run.problem, problem.counts - 1)
    return (run.seconds - started) * max(
        1.2, len(problem.scenarios) / len(run.problem.scenarios) / 4
    )


def choose_seed(seed: int | None) -> int:
    return secrets.randbelow(1_000_000) if seed is None else int(seed)


def run_job(
    problem: Problem,
    job: Job,
    control: RunControl,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    algorithm, seed = algorithm_named(job.algorithm), choose_seed(job.seed)
    settings = algorithm.parameters.chosen(problem, job.settings)
    run = start_run(problem, job, control, seed)
    size = len(problem.scenarios) * (len(problem.decision_of) + 30)
    wanted = (
        1
        if job.brief
        else getattr(settings, "ranked", min(max(_VERIFIED_LINKS // size, 2), ALTERNATIVES))
    )
    whole_day = problem.spec.whole_day and not job.brief and problem.network.schedule.duration > 0
    if job.time_limit:  # leave time for EPANET
        needed = (wanted + 1) * epanet_seconds(run, problem) + 0.5 * whole_day + 0.05
        run.time_limit -= min(needed, 0.3 * job.time_limit)
    if progress:
        run.on_tick = _Reporter(problem, progress)
    binding = BindingCases(run, problem)
    try:
        with contextlib.suppress(Finished):
            if run.problem is not problem:
                search_with_sweeps(binding, algorithm, settings)
            else:
                if not job.time_limit and not job.max_evaluations:
                    run.max_evaluations = settings.evaluations(problem)
                algorithm.search(run, settings)
        run.stage = "Checking with EPANET"
        best, alternatives = _confirmed(problem, run, wanted)
    finally:
        binding.close()
        run.solver.close()
    if len(binding.cases) > len(problem.stated_cases):
        run.note(
            f"Optimised on {len(binding.cases)} of the {len(problem.scenarios):,} cases; "
            "all were checked."
        )
    if advice := peak_advice(problem):
        run.notes.append(advice)

    def out_of_time() -> bool:
        return control.stopped or run.seconds > (job.time_limit or math.inf)

    day = check_day(problem, best.options, out_of_time) if whole_day else None
    return Result(
        problem,
        best.options,
        best.cost,
        best.violation,
        best.cases,
        best.sweep,
        algorithm=algorithm.name,
        settings=settings.model_dump(),
        seed=seed,
        max_evaluations=job.max_evaluations,
        time_limit=job.time_limit,
        evaluations=run.evaluations,
        lp_solves=run.tally["lp_solves"],
        mip_solves=run.tally["mip_solves"],
        seconds=run.seconds,
        stopped=control.stopped,
        optimal=bool(run.proven and best.feasible and best.cost <= run.archive.bar[1] + 0.01),
        alternatives=alternatives,
        history=tuple(run.history),
        notes=tuple(run.notes),
        day=day,
    )


def _confirmed(problem: Problem, run: Run, wanted: int) -> tuple[Design, tuple[Design, ...]]:
    """The best design that EPANET passes, and its alternatives; or else the least violating."""
    archive, tried = run.archive, dict[bytes, Design]()

    def passes(design: Ints) -> bool:
        key = design.tobytes()
        if key not in tried:
            tried[key] = verify(problem, design)
        return tried[key].feasible

    def passed() -> list[Design]:
        return sorted(
            (design for design in tried.values() if design.feasible), key=lambda d: d.cost
        )

    featured = sorted(run.featured, key=lambda candidate: candidate.cost)
    ranked: list[Candidate] = archive.ranked()
    cheaper = [candidate for candidate in featured if candidate.rank < archive.bar]
    for candidate in [*cheaper, *ranked[:1], *featured[: wanted // 2], *ranked[1 : wanted + 10]]:
        if len(passed()) < wanted:
            passes(candidate.design)
    if ranked and not passes(ranked[0].design):
        run.note("EPANET did not confirm the search's best design, so that design is not offered.")
        if not passed():
            any(passes(candidate.design) for candidate in archive.reserves()[:30])
    if not passed():
        passes(run.ladder.options(run.ladder.top))
        if archive.best:
            passes(archive.best.design)
    best = passed()[0] if passed() else min(tried.values(), key=lambda design: design.violation)
    return best, tuple(passed())


class _Reporter:
    """Reports ten times a second, and gives EPANET at most a tenth of the time."""

    def __init__(self, problem: Problem, listener: Callable[[Progress], object]) -> None:
        self._problem, self._listener = problem, listener
        self._next_report = self._next_check = 0.0
        self._best: Design | None = None
        self._checked: Candidate | None = None

    def __call__(self, run: Run) -> None:
        now, best = run.seconds, run.archive.best
        if now < self._next_report:
            return
        if best and best is not self._checked and now >= self._next_check:
            with contextlib.suppress(Finished):
                design = verify(self._problem, best.design, run.interrupt)
                if design.feasible or not (self._best and self._best.feasible):
                    self._best = design
            self._checked, self._next_check = best, now + 10 * (run.seconds - now)
        self._next_report = run.seconds + (_REPORT_EVERY if best else 0.01)
        counted = run.evaluations + run.inner_evaluations
        state = counted, run.seconds, run.fraction, run.stage
        self._listener(Progress(*state, best and best.cost, self._best, tuple(run.history)))
