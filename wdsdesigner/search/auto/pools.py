"""Small sets of good results that are kept unlike each other."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

Item = TypeVar("Item")


class Pool(Generic[Item]):
    """Best first. A newcomer competes with whatever is like it."""

    def __init__(
        self, value: Callable[[Item], float], alike: Callable[[Item, Item], bool], size: int
    ) -> None:
        self._value, self._alike, self._size = value, alike, size
        self.items: list[Item] = []
        self._turns: list[int] = []

    @property
    def best(self) -> float:
        return self._value(self.items[0]) if self.items else np.inf

    def add(self, item: Item) -> None:
        rivals, others = list[tuple[Item, int]](), list[tuple[Item, int]]()
        for other, turns in zip(self.items, self._turns, strict=True):
            (rivals if self._alike(item, other) else others).append((other, turns))
        if all(self._value(item) < self._value(rival) for rival, _ in rivals):
            # A better form of an old idea is worth another look, though less than a new one.
            others.append((item, min((turns for _, turns in rivals), default=0) // 2))
            kept = sorted(others, key=lambda pair: self._value(pair[0]))[: self._size]
            self.items, self._turns = [pair[0] for pair in kept], [pair[1] for pair in kept]

    def pick(self, rng: np.random.Generator, greed: float) -> Item:
        """A greed of 1 picks evenly, and more favours the best."""
        return self.items[int(rng.random() ** greed * len(self.items))]

    def next_in_turn(self, favour: float) -> Item:
        """The n-th best gets 1 / n ** favour of the turns, so a good newcomer is tried at once."""
        owed = (np.array(self._turns) + 1) * np.arange(1, len(self.items) + 1) ** favour
        index = int(owed.argmin())
        self._turns[index] += 1
        return self.items[index]
