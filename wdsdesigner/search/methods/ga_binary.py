"""The three-operator genetic algorithm on bit strings (Simpson, Dandy and Murphy 1994).

Options are coded in order of cost, as in the paper's Table 1. Where their number is not a power
of two, the codes are spread evenly over them. The run's archive keeps the best 20 and more.
"""

from typing import Any

import numpy as np
from pydantic import Field

from ...problem.problem import Problem
from ..algorithm import HANDLING_TIP, Algorithm, Handling, PopulationParameters
from ..run import Run


class BinaryGaParameters(PopulationParameters):
    limits: Handling = Field(default="penalty", description=HANDLING_TIP)
    crossover: float = Field(
        default=0.7, ge=0, le=1, description="The chance that two strings swap tails."
    )
    mutation: float = Field(default=0.01, ge=0, le=1, description="The chance that a bit flips.")

    @classmethod
    def scaled(cls, problem: Problem) -> dict[str, Any]:
        rate = min(0.25 / max(np.ceil(np.log2(problem.counts)).sum(), 1), 0.01)
        return super().scaled(problem) | {"population": 100, "mutation": float(f"{rate:.2g}")}


def search(run: Run, settings: BinaryGaParameters) -> None:
    rng, counts, size = run.rng, run.problem.counts, settings.population
    score, pairs = settings.scorer(run), (size + 1) // 2
    bits = np.maximum(np.ceil(np.log2(counts)), 1).astype(np.int64)
    ends, length = np.cumsum(bits), int(bits.sum())
    place_value = 2 ** (np.repeat(ends, bits) - 1 - np.arange(length))
    by_cost = np.argsort(run.problem.costs, axis=1, kind="stable")

    strings = rng.random((size, length)) < 0.5
    while True:
        codes = np.add.reduceat(strings * place_value, ends - bits, axis=1)
        total_cost = score(by_cost[np.arange(len(counts)), codes * counts >> bits])

        # Reproduction: a roulette wheel with slots of 1 / cost (equations 1 and 2).
        fitness = 1 / np.maximum(total_cost, 1e-9)
        chosen = rng.choice(size, 2 * pairs, p=fitness / fitness.sum())
        mothers, fathers = strings[chosen[:pairs]], strings[chosen[pairs:]]

        point = rng.integers(1, max(length, 2), (pairs, 1))
        tail = (np.arange(length) >= point) & (rng.random((pairs, 1)) < settings.crossover)
        strings = np.vstack([np.where(tail, fathers, mothers), np.where(tail, mothers, fathers)])[
            :size
        ]

        strings ^= rng.random(strings.shape) < settings.mutation


GA_BINARY = Algorithm(
    "ga-binary",
    "Binary genetic algorithm",
    "Breeds bit strings on a roulette wheel, with a penalty for low pressure (Simpson 1994).",
    BinaryGaParameters,
    search,
)
