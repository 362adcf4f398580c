"""The designs that no other beats on both cost and resilience."""

import heapq

import numpy as np

from ..base.arrays import Floats, Ints


class Front:
    """In order of cost, and so of resilience. Adding makes new arrays, so a reader may keep the
    old.
    """

    def __init__(self, decisions: int) -> None:
        self.cost: Floats = np.zeros(0)
        self.resilience: Floats = np.zeros(0)
        self.designs: Ints = np.zeros((0, decisions), np.int16)

    def __len__(self) -> int:
        return len(self.cost)

    def add(self, cost: Floats, resilience: Floats, designs: Ints) -> None:
        cost = cost.round(4)
        cheaper = np.searchsorted(self.cost, cost, side="right")
        new = resilience > np.append(-np.inf, self.resilience)[cheaper] + 1e-7
        if new.any():
            cost, resilience = (
                np.append(self.cost, cost[new]),
                np.append(self.resilience, resilience[new]),
            )
            kept = unbeaten(cost, resilience)
            self.designs = np.vstack([self.designs, designs[new].astype(np.int16)])[kept]
            self.cost, self.resilience = cost[kept], resilience[kept]

    def thin(self, count: int) -> None:
        """Drop the points that add least area, but never an end."""
        if len(self) <= count:
            return
        cost, value = self.cost.tolist(), self.resilience.tolist()
        before, after = list(range(-1, len(cost) - 1)), list(range(1, len(cost) + 1))

        def area(i: int) -> float:
            return float((cost[after[i]] - cost[i]) * (value[i] - value[before[i]]))

        queue = [(area(i), i) for i in range(1, len(cost) - 1)]
        heapq.heapify(queue)
        kept = np.ones(len(cost), bool)
        for _ in range(len(cost) - max(count, 2)):
            listed, i = heapq.heappop(queue)
            while area(i) > listed:  # a neighbour has gone since
                listed, i = heapq.heappushpop(queue, (area(i), i))
            kept[i], after[before[i]], before[after[i]] = False, after[i], before[i]
        self.cost, self.resilience, self.designs = (
            self.cost[kept],
            self.resilience[kept],
            self.designs[kept],
        )


def unbeaten(cost: Floats, resilience: Floats) -> Ints:
    order = np.lexsort((-resilience, cost))
    best_so_far = np.append(-np.inf, np.maximum.accumulate(resilience[order])[:-1])
    return order[resilience[order] > best_so_far + 1e-7]
