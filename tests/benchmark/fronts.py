"""Hypervolume beside the best-known fronts."""

import numpy as np

import wdsdesigner as wds

from .common import confirmed, header, problem_file, row


def hypervolume(points, highest_cost):
    """The area under a front of (cost, resilience), up to this cost."""
    cost, resilience = np.array(sorted(point for point in points if point[0] < highest_cost)).T
    return np.diff(cost, append=highest_cost) @ np.maximum.accumulate(resilience.clip(0))


def fronts(options):
    header("Problem", "Points", "Hypervolume, ours / theirs", "Seconds", "Sample confirmed")
    known = sorted(path.stem for path in (options.problems / "fronts").glob("*.csv"))
    for name in options.names or known:
        path = problem_file(options, name)
        theirs = np.loadtxt(options.problems / f"fronts/{name}.csv", delimiter=",", skiprows=1)
        found = wds.tradeoff(path, seed=1, time_limit=options.seconds or 60)
        ours, reference = [(d.cost, d.resilience) for d in found.front], 1.1 * theirs[:, 0].max()
        ratio = hypervolume(ours, reference) / hypervolume(theirs.tolist(), reference)
        passed = all(confirmed(options, path, design) for design in found.front[::40])
        row(name, len(ours), f"{ratio:.4f}", f"{found.seconds:.0f}", passed)
