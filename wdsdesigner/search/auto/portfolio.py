"""`auto`: exact where the problem allows, otherwise several methods that share their finds.

Tasks are planned in order, each from the results of those that are at least _IN_FLIGHT older,
and their results are taken in the same order. So a seed gives one result on any number of cores.
"""

import contextlib
import math
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import Field

from ...base.control import Finished
from ..algorithm import Algorithm, Parameters
from ..methods.enumeration import LARGEST_SPACE, enumerate_designs, space
from ..run import Run
from .descent import Basin
from .opening import open_search
from .tasks import EFFORT_PER_SECOND, Planner, Task

_IN_FLIGHT = 6
_GAIN = 2e-5  # a smaller share of the cost does not keep the search going
_LARGEST_LP, _LARGEST_MIP = 16_000, 2_500  # rows


class AutoParameters(Parameters):
    patience: float = Field(
        default=1.0,
        gt=0,
        le=1000,
        description=(
            "With no limit set: how long to go on after the last gain, as a multiple of the usual."
        ),
    )


@dataclass
class _Method:
    plan: Callable[[], Task]
    stage: str
    share: float  # of the work
    spent: float = 0.0  # nominal seconds, as is the next
    usual: float = 0.3
    boost: float = 1.0  # for recent success


class _Job(NamedTuple):
    method: _Method
    run: Run
    charged: float
    future: "Future[Basin | None]"


def search(run: Run, settings: AutoParameters) -> None:
    planner = open_search(run)
    if planner is None:
        return
    methods = _methods(run, planner)
    limited = math.isfinite(run.time_limit) or math.isfinite(run.max_evaluations)
    provable = space(run.problem) <= LARGEST_SPACE and math.isinf(run.most_work)
    try:
        if provable or not limited:
            _share_work(run, planner, methods, settings.patience)
        if provable:
            run.stage = "Checking every cheaper design"
            enumerate_designs(run, 1, (4 if limited else 1) * EFFORT_PER_SECOND)
        if limited and not run.proven:
            _share_work(run, planner, methods, math.inf)
    finally:
        run.featured += [elite for elite in planner.elites.items if elite.violation == 0]


def _methods(run: Run, planner: Planner) -> list[_Method]:
    """Chosen from the problem's structure alone."""
    linear, free = planner.linear, int((run.ladder.top > 0).sum())
    methods = []
    if linear is None or linear.solver is not run.solver:
        methods.append(_Method(planner.perturb, "Local search", 2))
    if linear is None:
        return methods
    few = free <= 45  # coarse problems, where the best split design is a poor guide
    if linear.size <= _LARGEST_LP:
        methods.append(
            _Method(planner.start, "Linear steps from new flows", 0.5 if few else 1, usual=0.15)
        )
        if linear.in_loop.any():
            methods.append(_Method(planner.kick, "Moving where loops are cut", 0.3 if few else 5))
        methods.append(_Method(planner.round_by_walk, "Rounding to whole sizes", 1 if few else 2))
    if linear.size <= _LARGEST_MIP and not few:
        methods.append(_Method(planner.round_by_mip, "Rounding to whole sizes", 0.8, spent=1))
        methods.append(_Method(planner.improve_by_mip, "Improving a part exactly", 1.5, spent=1))
    methods.append(_Method(planner.rewalk, "Annealing", 1 if few else 2, spent=0.3))
    if linear.is_large:
        methods.append(_Method(planner.reprice, "Sizing by prices", 3))
    if free <= 70:
        methods.append(_Method(planner.hot_walk, "Annealing", 3 if few else 1))
    if planner.core:
        methods.append(_Method(planner.evolve, "BLP-DE", 2))
    return methods


def _share_work(run: Run, planner: Planner, methods: list[_Method], patience: float) -> None:
    jobs, done = deque[_Job](), threading.Event()
    least = min(max(0.1 * (run.ladder.top > 0).sum() - 2, 1.2), 25.0)
    spent = last_gain = 0.0  # nominal seconds

    def work(task: Task, inner: Run) -> Basin | None:
        with contextlib.suppress(Finished):
            return task(inner)
        return None

    def launch() -> bool:
        unclaimed = run.remaining - sum(
            job.run.max_evaluations for job in jobs if math.isfinite(run.remaining)
        )
        if len(jobs) >= _IN_FLIGHT or unclaimed <= 0:
            return False
        method = min(methods, key=lambda m: (m.spent + m.usual) / m.share)
        allowance = min(unclaimed, max(run.share(_IN_FLIGHT), 2000))
        inner = run.branch(run.new_seed(), allowance)
        inner.abandoned = lambda: done.is_set() or run.abandoned()
        method.spent += method.usual / method.boost
        jobs.append(
            _Job(
                method, inner, method.usual / method.boost, pool.submit(work, method.plan(), inner)
            )
        )
        return True

    with ThreadPoolExecutor(min(run.solver.workers, _IN_FLIGHT), "wdsdesigner-auto") as pool:
        try:
            while spent < min(run.most_work, last_gain + patience * max(least, last_gain / 2)):
                run.checkpoint()
                while launch():
                    pass
                run.stage = jobs[0].method.stage
                if wait([jobs[0].future], 0.05).done:
                    work_done, gained = _take(run, planner, jobs.popleft())
                    spent += work_done
                    last_gain = spent if gained else last_gain
        finally:
            done.set()
            if run.over:  # what unfinished tasks have found counts too
                for job in jobs:
                    _take(run, planner, job)


def _take(run: Run, planner: Planner, job: _Job) -> tuple[float, bool]:
    """A task's nominal seconds, and whether it gained."""
    basin, inner, method = job.future.result(), job.run, job.method
    (violation, cost), lowest = run.archive.bar, planner.basins.best
    run.absorb(inner)
    if inner.archive.best:
        planner.elites.add(inner.archive.best)
        for candidate in (inner.archive.best, *inner.archive.ranked()):
            run.offer(candidate)
    if basin:
        planner.basins.add(basin)
    now = run.archive.bar
    cheaper = now[0] < 0.99 * violation or (now[0] == 0 and now[1] < cost * (1 - _GAIN))
    deeper = planner.basins.best < lowest * (1 - 10 * _GAIN)
    size = planner.linear.size if planner.linear else 0
    seconds = 0.005 + inner.evaluations * (run.solver.effort + 60) / EFFORT_PER_SECOND
    seconds += inner.tally["lp_solves"] * (0.003 + 0.003 * (size / 600) ** 1.4)
    seconds += inner.tally["pricings"] * (0.002 + 1.5e-6 * size / len(run.problem.scenarios))
    seconds += inner.tally["mip_solves"] * (0.1 + 0.25 * size / 600)
    method.spent += seconds / method.boost - job.charged
    method.usual = seconds
    method.boost = (
        min(method.boost * 1.5, 3.0) if cheaper or deeper else max(method.boost * 0.93, 0.5)
    )
    return seconds, cheaper or (deeper and len(run.ladder.top) > 45)


AUTO = Algorithm(
    "auto",
    "Auto",
    "Chooses and combines methods for this network. Needs no tuning.",
    AutoParameters,
    search,
)
