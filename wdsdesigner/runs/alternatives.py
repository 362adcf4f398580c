"""Which designs are worth showing beside the best."""

import numpy as np

from ..base.arrays import Ints
from ..problem.problem import Problem
from ..search.archive import Candidate
from ..search.run import Run

_UNLIKE = 0.04  # of the cost: so much must be spent otherwise, on other sizes or in other places
DEARER = 1.15  # than the best, at most


def unlike(problem: Problem, a: Ints, b: Ints) -> bool:
    rows, pipes = np.arange(len(a)), len(problem.decisions)
    moved = np.abs(problem.costs[rows, a] - problem.costs[rows, b]).sum()
    return bool(moved > _UNLIKE * problem.cost(a) or (a[pipes:] != b[pipes:]).any())


def candidates(run: Run, ranking: bool) -> list[Candidate]:
    """Cheapest first. A method that ranks designs shows its ranking, however alike they are."""
    ranked = run.archive.ranked()
    if ranking or not ranked:
        return ranked[1:]
    chosen = ranked[:1]
    for each in sorted([*run.featured, *ranked, *run.archive.reserves()], key=lambda c: c.rank):
        within = ranked[0].cost <= each.cost <= DEARER * ranked[0].cost
        if within and all(unlike(run.problem, other.design, each.design) for other in chosen):
            chosen.append(each)
    return chosen[1:]
