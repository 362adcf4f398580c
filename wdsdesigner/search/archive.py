"""The best designs that a run has met."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints


class Candidate(NamedTuple):
    violation: float
    cost: float
    design: Ints

    @property
    def rank(self) -> tuple[float, float]:
        """Feasibility first. Rounded, since equal costs may be summed in different orders."""
        return self.violation, round(self.cost, 4)


class Archive:
    """The cheapest distinct feasible designs or, until there is one, the least violating."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.best: Candidate | None = None
        self.cutoff = np.inf  # what a feasible design must undercut to get in
        self._feasible: dict[bytes, Candidate] = {}
        self._former_bests: list[Candidate] = []

    @property
    def bar(self) -> tuple[float, float]:
        return self.best.rank if self.best else (np.inf, np.inf)

    def add(self, candidate: Candidate) -> bool:
        """Whether it is the new best."""
        if candidate.violation == 0 and candidate.cost < self.cutoff:
            self._feasible.setdefault(candidate.design.tobytes(), candidate)
            if len(self._feasible) > self.size:
                del self._feasible[max(self._feasible, key=lambda key: self._feasible[key].cost)]
                self.cutoff = max(kept.cost for kept in self._feasible.values())
        if candidate.rank >= self.bar:
            return False
        if self.best and self.best.violation == 0:
            self._former_bests.append(self.best)
            if len(self._former_bests) > 64:
                del self._former_bests[1:32:2]
        self.best = candidate
        return True

    def ranked(self) -> list[Candidate]:
        return sorted(self._feasible.values(), key=lambda c: (c.rank, c.design.tolist()))

    def reserves(self) -> list[Candidate]:
        """Dearer designs with more margin, should EPANET reject all of the ranked ones."""
        return [c for c in self._former_bests[::-1] if c.design.tobytes() not in self._feasible]
