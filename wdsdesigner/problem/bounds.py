"""A state's limits as arrays over junctions and links."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..network.model import Network
from .spec import NODE_QUANTITIES, PIPE_QUANTITIES, Limits, NodeLimits

TOLERANCE = 1e-4  # in the model's units: EPANET's own noise. Within it, a limit is met


class Range(NamedTuple):
    low: Floats
    high: Floats


class Easing(NamedTuple):
    """One limit of one junction or pipe, put in place of the stated one."""

    quantity: str
    item: int
    is_upper: bool
    limit: float


class Bounds(NamedTuple):
    """In the model's units, infinite where there is no limit."""

    pressure: Range
    head: Range
    velocity: Range
    gradient: Range
    existing_velocity: Range  # of a pipe that the design does not lay, as is the next
    existing_gradient: Range
    least_rating: Floats  # by link; above -inf only where a rating is out of reach
    required_head: Floats  # as resilience counts it: at every junction, and at least the ground

    def head_range(self, network: Network) -> Range:
        """Pressure and head limits together, as heads."""
        ground = network.nodes.elevation[: len(self.required_head)]
        low, high = (ground + end / network.units.pressure_per_head for end in self.pressure)
        return Range(np.maximum(low, self.head.low), np.minimum(high, self.head.high))

    def tolerant(self) -> "Bounds":
        """The values at which a limit begins to count as broken."""
        wider = (
            Range(v.low - TOLERANCE, v.high + TOLERANCE) if isinstance(v, Range) else v
            for v in self
        )
        return Bounds._make(wider)

    def lift_least_velocities(self) -> Floats:
        """Returns them as they were: of laid pipes, and of the others."""
        least = np.array([self.velocity.low, self.existing_velocity.low])
        self.velocity.low[:] = self.existing_velocity.low[:] = -np.inf
        return least

    def where(self, junctions: Bools, other: "Bounds") -> "Bounds":
        """These bounds at these junctions, and the other's at the rest."""
        pressure, head = (
            Range(np.where(junctions, a.low, b.low), np.where(junctions, a.high, b.high))
            for a, b in ((self.pressure, other.pressure), (self.head, other.head))
        )
        return self._replace(pressure=pressure, head=head)


def build_bounds(
    network: Network,
    levels: tuple[Limits, Limits],
    draws: Bools,
    unserved: Bools,
    eased: Iterable[Easing],
) -> Bounds:
    """`levels` are the general limits and those on top of them."""
    nodes, (general, own) = network.nodes, levels
    ground = nodes.elevation[: len(draws)]
    exempt = unserved.copy()
    names = (general.exempt if own.exempt is None else own.exempt) or ()
    exempt[[nodes.index[name] for name in names if name in nodes.index]] = True
    idle = ~draws & ((own.junctions or general.junctions) == "with-demand")

    ranges, stated = {}, {}
    for quantity in NODE_QUANTITIES + PIPE_QUANTITIES:
        ends = []
        for key, unlimited in ((f"min_{quantity}", -np.inf), (f"max_{quantity}", np.inf)):
            stated[key], named = _values(network, levels, key, unlimited)
            # A limit that names its junction holds even if that is idle.
            lifted = (
                exempt | (idle & ~named)
                if key in NodeLimits.model_fields
                else ~network.links.is_pipe
            )
            ends.append(np.where(lifted, unlimited, stated[key]))
        ranges[quantity] = Range(*ends)
    floor = np.where(exempt, -np.inf, _values(network, levels, "floor_pressure", -np.inf)[0])
    np.maximum(ranges["pressure"].low, floor, out=ranges["pressure"].low)
    for quantity in PIPE_QUANTITIES:
        ranges[f"existing_{quantity}"] = ranges[quantity]
        if (own.mains or general.mains) == "laid":
            by_name = [Limits(pipes=level.pipes) for level in levels]
            low, high = (
                _values(network, by_name, f"{end}_{quantity}", none)[0]
                for end, none in (("min", -np.inf), ("max", np.inf))
            )
            ranges[f"existing_{quantity}"] = Range(low, high)
    least_rating = np.full(len(network.links.ids), -np.inf)
    for quantity, item, is_upper, limit in eased:
        found = (
            ranges[key][is_upper] for key in (quantity, f"existing_{quantity}") if key in ranges
        )
        for end in [least_rating] if quantity == "rating" else found:
            end[item] = max(end[item], limit) if is_upper else min(end[item], limit)

    least, head = stated["min_pressure"], stated["min_head"]
    required = np.maximum(
        np.where(np.isinf(head), ground, head),
        ground + np.where(np.isinf(least), 0, least) / network.units.pressure_per_head,
    )
    return Bounds(**ranges, least_rating=least_rating, required_head=required)


def _values(
    network: Network, levels: Iterable[Limits], key: str, unlimited: float
) -> tuple[Floats, Bools]:
    """One limit at each junction or in each link, and where it is given by name."""
    at_nodes, nodes, links = key in NodeLimits.model_fields, network.nodes, network.links
    index, count = (
        (nodes.index, nodes.junction_count) if at_nodes else (links.index, len(links.ids))
    )
    values, named = np.full(count, unlimited), np.zeros(count, bool)
    for level in levels:
        if (value := getattr(level, key, None)) is not None:
            values[:], named[:] = value, False
        for name, limits in (level.nodes if at_nodes else level.pipes).items():
            if name in index and (value := getattr(limits, key, None)) is not None:
                values[index[name]], named[index[name]] = value, True
    return values, named
