"""A catalogue as the problem file states it."""

from typing import NamedTuple

from ..values import Id, NonNegative, Positive, Value


class Size(Value):
    diameter: Positive  # the bore
    cost: NonNegative
    roughness: Positive | None = None
    label: Id = ""
    material: Id = ""
    item: Id = ""  # the supplier's code


class Layout(Value):
    """How a price list is to be read. What is left out is worked out from the list."""


class PriceList(Layout):
    file: str


class Catalogue(NamedTuple):
    sizes: tuple[Size, ...]
    read_as: tuple[str, ...] = ()  # sentences, as are the next
    passed_over: tuple[str, ...] = ()
