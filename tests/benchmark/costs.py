"""What `auto` reaches, and how soon."""

import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import wdsdesigner as wds
from tests.generated import town
from wdsdesigner.problem.problem_file import revised
from wdsdesigner.problem.spec import FireFlow

from .common import confirmed, header, ky4, problem_file, row

SMALL = ("two-loop", "gessler", "bakryun", "new-york", "goyang", "hanoi")
PUBLISHED = {"fossolo": 29_203, "pescara": 1_812_564, "modena": 2_539_438, "balerma": 1_923_000}


def watched(problem, **settings):
    """A result, and the time and cost of each verified design that was on show."""
    shown = []

    def note(progress):
        if progress.best and progress.best.feasible:
            shown.append((progress.seconds, progress.best.cost))

    return wds.optimize(problem, progress=note, **settings), shown


def first(shown, cost=float("inf")):
    return next((seconds for seconds, found in shown if found <= cost), float("inf"))


def spread(results):
    found = [result.cost for result in results]
    return [f"{f(found):,.0f}" for f in (statistics.median, min, max)]


def small(options):
    header("Problem", "Costs found (runs)", "Median s", "Longest s", "Confirmed")
    for name in options.names or SMALL:
        path = problem_file(options, name)
        seeds = range(1, (options.seeds or 100) + 1)
        results = [wds.optimize(wds.load_problem(path), seed=seed) for seed in seeds]
        found = Counter(f"{result.cost:,.0f}" for result in results)
        distinct = {result.options.tobytes(): result for result in results}.values()
        seconds = [result.seconds for result in results]
        row(
            name,
            ", ".join(f"{cost} ({runs})" for cost, runs in found.items()),
            *(f"{f(seconds):.1f}" for f in (statistics.median, max)),
            all(confirmed(options, path, result) for result in distinct),
        )


def costs(options):
    times = "Feasible by s", "Below published by s"
    header("Problem", "Median", "Best", "Worst", *times, "Evaluations", "LPs", "MIPs", "Confirmed")
    for name in options.names or PUBLISHED:
        path, limit = problem_file(options, name), options.seconds or 10
        seeds = range(1, (options.seeds or 5) + 1)
        runs = [watched(wds.load_problem(path), seed=seed, time_limit=limit) for seed in seeds]
        results = [result for result, _ in runs]
        near = PUBLISHED.get(name, 0) - 1
        work = [[r.evaluations, r.lp_solves, r.mip_solves] for r in results]
        row(
            name,
            *spread(results),
            *(
                f"{statistics.median(first(shown, cost) for _, shown in runs):.1f}"
                for cost in (1e99, near)
            ),
            *(f"{statistics.median(column):,.0f}" for column in zip(*work, strict=True)),
            all(confirmed(options, path, result) for result in results),
        )


def exeter(options):
    options.names, options.seeds = ["exeter"], options.seeds or 1
    options.seconds = options.seconds or 60
    costs(options)


def blp_de(options):
    header("Problem", "Median", "Best", "Worst", "Median s", "Confirmed")
    for name in options.names or PUBLISHED:
        path, limit = problem_file(options, name), options.seconds or 60
        seeds = range(1, (options.seeds or 5) + 1)
        results = [wds.optimize(path, "blp-de", seed=seed, time_limit=limit) for seed in seeds]
        seconds = statistics.median(result.seconds for result in results)
        passed = all(confirmed(options, path, result) for result in results)
        row(name, *spread(results), f"{seconds:.0f}", passed)


def peak_megabytes():
    import resource

    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def scale(options):
    header(
        "Model", "Feasible by s", "Its cost", "Cost at the end", "Seconds", "Peak MB", "Confirmed"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "town.inp"
        path.write_text(town(10_000))
        for problem in (ky4(), wds.load_problem(path, min_pressure=20)):
            result, shown = watched(problem, seed=1, time_limit=options.seconds or 60)
            found = (f"{cost:,.0f}" for cost in (shown[0][1], result.cost)) if shown else "--"
            name = f"{problem.name}, {len(problem.decisions):,} pipes"
            wds.save_problem(problem, saved := Path(folder) / "problem.toml")
            row(
                name,
                f"{first(shown):.1f}",
                *found,
                f"{result.seconds:.0f}",
                round(peak_megabytes()),
                confirmed(options, saved, result),
            )
        for links in (25_000, 50_000, 100_000):
            path.write_text(town(links))
            started = time.perf_counter()
            wds.load_problem(path)
            print(f"Loading {links:,} links: {time.perf_counter() - started:.1f} s")


def fire(options):
    path = problem_file(options, "modena")
    problem = wds.load_problem(path)
    sweep = FireFlow(flow=20, residual_pressure=10)
    problem = revised(problem, problem.spec.changed(fire_flows=(sweep,)))
    result, shown = watched(problem, seed=1, time_limit=options.seconds or 10)
    header("Feasible by s", "Cost", "Hydrants that pass", "Seconds", "Base case confirmed")
    passing, base = sum(case.feasible for case in result.sweep), confirmed(options, path, result)
    row(f"{first(shown):.0f}", f"{result.cost:,.0f}", passing, f"{result.seconds:.0f}", base)
    print(*result.notes)
