"""A value beside its limit, in words."""

from collections.abc import Iterable
from typing import NamedTuple

from ..problem.requirements import DAY
from ..problem.spec import NODE_QUANTITIES

_TANK_QUANTITIES = ("level", "refill")
_RULES = {
    "taper": "pipe {id}, of {value:g} {unit}, is larger than its feed of {limit:g}",
    "min_run": (
        "the stretch of one size at pipe {id} is {value:,.0f} "
        "{unit} long, under the least of {limit:g}"
    ),
    "max_sizes": (
        "{value:g} sizes are laid and {limit:g} are allowed; that of pipe {id} is used least"
    ),
}
_NO_SUPPLY = -1e4  # in any unit of pressure: demand is cut off, and the figure means nothing


class Finding(NamedTuple):
    """`quantity` may also be "supply" (cut off), "convergence", a tank's "level" or "refill",
    a pipe's "rating", or one of the buildable rules.
    """

    case: str
    quantity: str
    id: str
    value: float
    limit: float
    unit: str
    severity: float  # in the unit of head; negative within the limit
    scenario: int = 0  # its case among the requirements, or DAY
    item: int = -1  # the node or the link; of a duplicate, its original

    @property
    def at_junction(self) -> bool:
        return self.quantity in (*NODE_QUANTITIES, "supply")

    @property
    def at_tank(self) -> bool:
        return self.quantity in _TANK_QUANTITIES

    @property
    def is_upper(self) -> bool:
        """Of a limit that is broken."""
        return self.value > self.limit

    @property
    def place(self) -> str:
        return f"{'junction' if self.at_junction else 'tank' if self.at_tank else 'pipe'} {self.id}"

    @property
    def when(self) -> str:
        return self.case.removeprefix("Day ") if self.scenario == DAY else f'in case "{self.case}"'

    def __str__(self) -> str:
        if self.quantity == "convergence":
            return f"EPANET finds no stable solution {self.when}"
        if self.quantity == "supply" or self.value < _NO_SUPPLY:
            return f"{self.place} is cut off from supply {self.when}"
        value, gap = f"{self.value:z,.2f} {self.unit}", abs(self.value - self.limit)
        if self.quantity in _RULES:
            return _RULES[self.quantity].format(**self._asdict())
        if self.quantity == "rating":
            return f"{self.place} holds {value} {self.when}, and is rated for {self.limit:g}"
        if self.quantity == "level":
            return (
                f"{self.place} is down to {value} {self.when}, and must stay above {self.limit:.2f}"
            )
        if self.quantity == "refill":
            return (
                f"{self.place} does not refill: it has {value} "
                f"{self.when}, and needs {self.limit:.2f}"
            )
        side = "short of" if self.value < self.limit and self.severity > 0 else None
        side = side or ("above" if self.value >= self.limit else "below")
        return (
            f"{self.place} has a {self.quantity} of {value} {self.when}, "
            f"{gap:,.{2 if gap >= 0.01 else 4}f} {self.unit} {side} its limit of {self.limit:g}"
        )


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -finding.severity)
