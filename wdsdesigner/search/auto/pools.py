"""Small sets of good results that are kept unlike each other."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from .tuning import POOL_SIZE

Item = TypeVar("Item")


class Pool(Generic[Item]):
    """Best first. A newcomer competes with whatever is like it."""

    def __init__(self, value: Callable[[Item], float], alike: Callable[[Item, Item], bool]) -> None:
        self._value, self._alike = value, alike
        self.items: list[Item] = []

    @property
    def best(self) -> float:
        return self._value(self.items[0]) if self.items else np.inf

    def add(self, item: Item) -> None:
        rivals, others = list[Item](), list[Item]()
        for other in self.items:
            (rivals if self._alike(item, other) else others).append(other)
        if all(self._value(item) < self._value(rival) for rival in rivals):
            self.items = sorted([*others, item], key=self._value)[:POOL_SIZE]

    def pick(self, rng: np.random.Generator, greed: float) -> Item:
        """A greed of 1 picks evenly, and more favours the best."""
        return self.items[int(rng.random() ** greed * len(self.items))]
