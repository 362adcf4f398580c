"""One loading case as EPANET solved it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..problem.problem import Problem
from ..problem.spec import NODE_QUANTITIES
from .judging import TOLERANCE, Assessment
from .session import Reading


class Finding(NamedTuple):
    """A value beside its limit. `quantity` may also be "supply" (cut off) or "convergence"."""

    case: str
    quantity: str
    id: str
    value: float
    limit: float
    unit: str
    severity: float  # in the unit of head; negative within the limit

    @property
    def at_junction(self) -> bool:
        return self.quantity in (*NODE_QUANTITIES, "supply")

    def __str__(self) -> str:
        if self.quantity == "convergence":
            return f'EPANET finds no solution in case "{self.case}"'
        if self.quantity == "supply":
            return f'junction {self.id} is cut off from supply in case "{self.case}"'
        gap = abs(self.value - self.limit)
        side = "short of" if self.value < self.limit and self.severity > 0 else None
        side = side or ("above" if self.value >= self.limit else "below")
        return (
            f"{'junction' if self.at_junction else 'pipe'} {self.id} has a {self.quantity} of "
            f'{self.value:,.2f} {self.unit} in case "{self.case}", '
            f"{gap:,.{2 if gap >= 0.01 else 4}f} {self.unit} {side} its limit of {self.limit:g}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class CaseResult:
    problem: Problem
    index: int  # among the problem's scenarios
    link_ids: tuple[str, ...]  # with the duplicates
    origin: Ints
    reading: Reading
    assessment: Assessment

    @property
    def name(self) -> str:
        return self.problem.scenarios[self.index].name

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def heads(self) -> dict[str, float | None]:
        """By junction id; None where it is cut off."""
        return self._by_junction(self.values("head"))

    @property
    def pressures(self) -> dict[str, float | None]:
        return self._by_junction(self.values("pressure"))

    @property
    def flows(self) -> dict[str, float]:
        return dict(zip(self.link_ids, np.nan_to_num(self.reading.flows).tolist(), strict=True))

    def values(self, quantity: str) -> Floats:
        return self.assessment.checks[quantity].values

    @cached_property
    def margins(self) -> Floats:
        """By junction: pressure above the least allowed; NaN where there is no such limit."""
        checks, per_head = self.assessment.checks, self.problem.network.units.pressure_per_head
        by_pressure, by_head = (checks[q].values - checks[q].limits.low for q in NODE_QUANTITIES)
        margins = np.minimum(by_pressure, by_head * per_head)
        return np.where(np.isinf(margins), np.nan, margins)

    @cached_property
    def violations(self) -> list[Finding]:
        """The worst first."""
        network = self.problem.network
        if not self.reading.converged:
            return [Finding(self.name, "convergence", "", 0, 0, "", 1e12)]
        stranded = [network.nodes.ids[i] for i in np.flatnonzero(self.assessment.stranded)]
        stranded += [name for name, draws in network.unconnected.items() if draws]
        found = [Finding(self.name, "supply", name, 0, 0, "", 1e11) for name in stranded]
        for quantity, check in self.assessment.checks.items():
            beyond = check.beyond
            found += [
                self._finding(quantity, i, beyond[i])
                for i in np.flatnonzero(beyond > TOLERANCE).tolist()
            ]
        return sorted(found, key=lambda finding: -finding.severity)

    @cached_property
    def failing(self) -> tuple[Bools, Bools]:
        """The junctions, and the links, that break a limit."""
        over = {name: check.beyond > TOLERANCE for name, check in self.assessment.checks.items()}
        return over["pressure"] | over["head"] | self.assessment.stranded, over["velocity"] | over[
            "gradient"
        ]

    @cached_property
    def critical(self) -> Finding | None:
        """The junction with least to spare above its lower limit."""
        if np.isnan(self.margins).all():
            return None
        node, checks = int(np.nanargmin(self.margins)), self.assessment.checks
        short = {q: checks[q].limits.low[node] - checks[q].values[node] for q in NODE_QUANTITIES}
        quantity = max(short, key=lambda q: short[q] * checks[q].weight)
        return self._finding(quantity, node, short[quantity], checks[quantity].limits.low[node])

    @cached_property
    def fastest(self) -> tuple[float, str]:
        """A velocity and its pipe."""
        velocities = np.nan_to_num(self.values("velocity"))
        return float(velocities.max()), self.link_ids[int(velocities.argmax())]

    def _finding(
        self, quantity: str, item: int, beyond: float, limit: float | None = None
    ) -> Finding:
        network, check = self.problem.network, self.assessment.checks[quantity]
        value, low = check.values[item], check.limits.low[item]
        limit = (low if value < low else check.limits.high[item]) if limit is None else limit
        name = (network.nodes.ids if quantity in NODE_QUANTITIES else self.link_ids)[item]
        severity = beyond * np.broadcast_to(check.weight, check.values.shape)[item]
        unit = network.units.of(quantity)
        return Finding(self.name, quantity, name, float(value), float(limit), unit, float(severity))

    def _by_junction(self, values: Floats) -> dict[str, float | None]:
        network = self.problem.network
        known = [value if np.isfinite(value) else None for value in values.tolist()]
        return dict(zip(network.nodes.ids, known, strict=False)) | dict.fromkeys(
            network.unconnected
        )
