"""What a design does to the tanks, which a snapshot takes as never running dry."""

from collections.abc import Sequence

import numpy as np

from .day import DayCheck
from .states import State


def tank_outcomes(stated: Sequence[State], day: DayCheck | None) -> dict[str, tuple[bool, str]]:
    """By id: whether it is a worry, and what it does. Over the day if that was run."""
    network = stated[0].problem.network
    nodes, units = network.nodes, network.units
    if day:
        return {
            t.id: (t.empty_at is not None or not t.refills, t.outcome(units.length))
            for t in day.tanks
        }
    found = {}
    for node in nodes.storage:
        state = min(stated, key=lambda each: each.reading.outflows[node])
        inflow = state.reading.outflows[node]
        drains = bool(-inflow > 1e-3 * np.abs(state.snapshot.demand).sum())
        rate = f"at {abs(inflow):,.2f} {units.flow}"
        does = f"drains {rate}" if drains else f"fills {rate}" if inflow > 0 else "holds its level"
        found[nodes.ids[node]] = drains, f'{does} in case "{state.name}"'
    return found
