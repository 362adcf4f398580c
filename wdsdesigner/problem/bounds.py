"""A case's limits as arrays over junctions and links."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..network.model import Network
from .spec import NODE_QUANTITIES, PIPE_QUANTITIES, Limits, NodeLimits, PipeLimits


class Range(NamedTuple):
    low: Floats
    high: Floats


class Bounds(NamedTuple):
    """In the model's units, infinite where there is no limit."""

    pressure: Range
    head: Range
    velocity: Range
    gradient: Range
    required_head: Floats  # as resilience counts it: at every junction, and at least the ground

    def head_range(self, network: Network) -> Range:
        """Pressure and head limits together, as heads."""
        ground = network.nodes.elevation[: len(self.required_head)]
        low, high = (ground + end / network.units.pressure_per_head for end in self.pressure)
        return Range(np.maximum(low, self.head.low), np.minimum(high, self.head.high))


def build_bounds(
    network: Network, general: Limits, own: Limits, draws: Bools, unserved: Bools
) -> Bounds:
    nodes, links = network.nodes, network.links
    ranges, named = {}, {}
    for quantity in NODE_QUANTITIES + PIPE_QUANTITIES:
        at_nodes = quantity in NODE_QUANTITIES
        index, count = (nodes.index, len(draws)) if at_nodes else (links.index, len(links.ids))
        ends = []
        for key, unlimited in ((f"min_{quantity}", -np.inf), (f"max_{quantity}", np.inf)):
            values, named[key] = np.full(count, unlimited), np.zeros(count, bool)
            for level in (general, own):
                if (value := getattr(level, key, None)) is not None:
                    values[:], named[key][:] = value, False
                items: dict[str, NodeLimits] | dict[str, PipeLimits]
                items = level.nodes if at_nodes else level.pipes
                for name, limits in items.items():
                    if name in index and (value := getattr(limits, key, None)) is not None:
                        values[index[name]], named[key][index[name]] = value, True
            ends.append(values)
        ranges[quantity] = Range(*ends)

    ground = nodes.elevation[: len(draws)]
    least, head = ranges["pressure"].low, ranges["head"].low
    required = np.maximum(
        np.where(np.isinf(head), ground, head),
        ground + np.where(np.isinf(least), 0, least) / network.units.pressure_per_head,
    )

    exempt = unserved.copy()
    names = (general.exempt if own.exempt is None else own.exempt) or ()
    exempt[[nodes.index[name] for name in names if name in nodes.index]] = True
    idle = ~draws & ((own.junctions or general.junctions) == "with-demand")
    for quantity, (low, high) in ranges.items():
        if quantity in NODE_QUANTITIES:  # a limit that names its junction holds even if idle
            low[exempt | (idle & ~named[f"min_{quantity}"])] = -np.inf
            high[exempt | (idle & ~named[f"max_{quantity}"])] = np.inf
        else:
            low[~links.is_pipe], high[~links.is_pipe] = -np.inf, np.inf
    return Bounds(**ranges, required_head=required)
