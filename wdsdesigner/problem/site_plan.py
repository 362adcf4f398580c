"""The site plan behind the map, as the problem file states it."""

from .values import Value


class SitePlan(Value):
    file: str
