"""Whole jobs: a day, plant and buildable rules; a run after an edit; a sweep's check."""

import contextlib
import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import wdsdesigner as wds
from tests.generated import town
from wdsdesigner.base.control import RunControl
from wdsdesigner.problem.problem_file import revised
from wdsdesigner.problem.spec import Case, FireFlow
from wdsdesigner.runs.job import Job
from wdsdesigner.runs.optimize import run_job

from .common import confirmed, header, problem_file, row
from .costs import PUBLISHED, first, spread, watched


def designs(options):
    folders = (options.problems / folder for folder in ("day", "plant", "buildable"))
    every = [f"{f.name}/{path.stem}" for f in folders for path in sorted(f.glob("*.toml"))]
    header("Problem", "Median", "Best", "Worst", "Feasible by s", "Longest s", "Confirmed")
    for name in options.names or every:
        path, limit = problem_file(options, name), options.seconds or 60
        seeds = range(1, (options.seeds or 1) + 1)
        runs = [watched(wds.load_problem(path), seed=seed, time_limit=limit) for seed in seeds]
        results = [result for result, _ in runs]
        distinct = {result.options.tobytes(): result for result in results}.values()
        shown_by = max(min(first(shown), result.seconds) for result, shown in runs)
        times = (f"{seconds:.1f}" for seconds in (shown_by, max(r.seconds for r in results)))
        row(name, *spread(results), *times, all(confirmed(options, path, r) for r in distinct))


def generated(pipes):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "town.inp").write_text(town(pipes))
        return wds.load_problem(path, min_pressure=20)


def edit(options):
    problem, limit = generated(1000), options.seconds or 60
    before = wds.optimize(problem, seed=1, time_limit=limit / 3)
    more = Case(extra_demands={before.critical.id: 5})
    edited = revised(problem, problem.spec.changed(cases=(more,)))
    assert not wds.check(edited, before.options).feasible
    long = wds.optimize(edited, seed=1, time_limit=limit)
    header("Run", "Cost", f"Over a run of {limit:g} s", "Feasible")
    for name, start in (("2 s, from the last design", before.options), ("2 s, afresh", None)):
        found = run_job(edited, Job(seed=1, time_limit=2, start=start), RunControl())
        row(name, f"{found.cost:,.0f}", f"{found.cost / long.cost - 1:+.2%}", found.feasible)


def hydrants(options):
    problem = generated(6300)
    sweep = FireFlow(flow=15, residual_pressure=14)
    problem = revised(problem, problem.spec.changed(fire_flows=(sweep,)))
    started = time.perf_counter()
    design = wds.check(problem, problem.counts - 4)
    header("Hydrants", "That pass", "Seconds")
    passing = sum(case.feasible for case in design.sweep)
    row(len(design.sweep), passing, f"{time.perf_counter() - started:.0f}")


def serial(options):
    """All but the kernels and HiGHS holds Python's lock, so only one thread at a time can do it."""
    import highspy

    from wdsdesigner.kernels import batch, walk

    unlocked = []

    def timed(function):
        def call(*arguments):
            started = time.thread_time()
            result = function(*arguments)
            unlocked.append(time.thread_time() - started)
            return result

        return call

    def share(problem, workers):
        """The main process's locked time, over the time of all processes."""
        unlocked.clear()
        with contextlib.ExitStack() as patches:
            for owner, part in ((batch, "solve_designs"), (walk, "walk"), (highspy.Highs, "run")):
                patches.enter_context(mock.patch.object(owner, part, timed(getattr(owner, part))))
            before = os.times()
            wds.optimize(problem, seed=1, time_limit=options.seconds or 30, workers=workers)
        spent = np.subtract(os.times(), before)
        return f"{(spent[:2].sum() - sum(unlocked)) / spent[:4].sum():.0%}"

    header("Problem", "2 workers, on threads", "4 workers, with helper processes")
    for name in options.names or (*PUBLISHED, "exeter"):
        problem = wds.load_problem(problem_file(options, name))
        wds.optimize(problem, max_evaluations=10)
        row(name, share(problem, 2), share(problem, 4))
