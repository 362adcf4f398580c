"""Small sets of good results that are kept unlike each other."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

Item = TypeVar("Item")


class Pool(Generic[Item]):
    """Best first. A newcomer competes with whatever is like it, so that one idea cannot fill the
    pool.
    """

    def __init__(
        self, size: int, value: Callable[[Item], float], alike: Callable[[Item, Item], bool]
    ) -> None:
        self._size, self._value, self._alike = size, value, alike
        self.items: list[Item] = []

    @property
    def best(self) -> float:
        return self._value(self.items[0]) if self.items else np.inf

    def add(self, item: Item) -> None:
        rivals = [self._alike(item, other) for other in self.items]
        value = self._value(item)
        if not any(
            near and self._value(o) <= value for o, near in zip(self.items, rivals, strict=True)
        ):
            others = [other for other, near in zip(self.items, rivals, strict=True) if not near]
            self.items = sorted([*others, item], key=self._value)[: self._size]

    def pick(self, rng: np.random.Generator, greed: float = 2.0) -> Item:
        return self.items[int(rng.random() ** greed * len(self.items))]
