"""Differential evolution, rand/1/bin on diameters (Dong, Liu, Tao, Li and Xin 2012, section 2.2)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from ...base.arrays import Floats, Ints
from ...problem.problem import Problem
from ..algorithm import Algorithm, PopulationParameters
from ..ladder import Ladder
from ..run import Run


class DeParameters(PopulationParameters):
    weight: float = Field(
        0.6, gt=0, le=2, description="F: how far a mutant moves. Lower suits larger networks."
    )
    crossover: float = Field(
        0.7, ge=0, le=1, description="CR: the share of pipes that a trial takes from the mutant."
    )

    @classmethod
    def scaled(cls, problem: Problem) -> dict[str, Any]:
        pipes = len(problem.decisions)
        return super().scaled(problem) | {
            "weight": 0.7 if pipes < 50 else 0.5 if pipes < 90 else 0.3
        }


def evolve(
    rng: np.random.Generator,
    ladder: Ladder,
    settings: DeParameters,
    score: Callable[[Ints], Floats],
    generations: float = np.inf,
) -> None:
    """Runs until all members are the same, or `score` raises Finished."""
    population = ladder.random(rng, settings.population)
    fitness = score(ladder.options(population))
    while (population != population[0]).any() and (generations := generations - 1) >= 0:
        # Mutation (equation 8), rounded to the nearest commercial size.
        base, plus, minus = ladder.sizes(population)[_three_others(rng, len(population))]
        mutants = ladder.nearest(base + settings.weight * (plus - minus), rng)
        # Crossover (equation 9).
        trials = np.where(rng.random(population.shape) <= settings.crossover, mutants, population)
        # Selection (equation 10).
        trial_fitness = score(ladder.options(trials))
        wins = trial_fitness <= fitness
        population[wins], fitness[wins] = trials[wins], trial_fitness[wins]


def _three_others(rng: np.random.Generator, size: int) -> Ints:
    """For each member, three others that differ from it and from each other."""
    a, b, c = (1 + rng.random((3, size)) * [[size - 1], [size - 2], [size - 3]]).astype(np.int64)
    b += b >= a
    c += c >= np.minimum(a, b)
    c += c >= np.maximum(a, b)
    others: Ints = (np.arange(size) + np.array([a, b, c])) % size
    return others


def search(run: Run, settings: DeParameters) -> None:
    evolve(run.rng, run.ladder, settings, settings.scorer(run))


DE = Algorithm(
    "de",
    "Differential evolution",
    "Moves each design by the difference between two others (Dong 2012).",
    DeParameters,
    search,
)
