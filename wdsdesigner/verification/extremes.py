"""What stands out over many states, without keeping them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..epanet.codes import PumpState
from .findings import Finding, worst_first
from .states import State

_BELOW_ZERO = -0.01  # in the model's unit of pressure


class Fastest(NamedTuple):
    velocity: float
    pipe: str
    case: str


@dataclass
class Extremes:
    critical: Finding | None = None
    fastest: Fastest | None = None
    suction: dict[int, tuple[float, str]] = field(
        default_factory=dict
    )  # by junction: pressure, case
    undelivered: tuple[float, float, str] | None = None  # the share, of this demand, in this case
    off_curve: dict[tuple[str, PumpState], str] = field(default_factory=dict)  # by pump: a case

    _lowest: Floats | float = _BELOW_ZERO  # by junction, so that only new lows are looked at

    def add(self, state: State) -> None:
        if not state.reading.converged:
            return
        pressures = state.values("pressure")
        below = np.flatnonzero(pressures < self._lowest)
        self._lowest = np.fmin(pressures, self._lowest)
        suction = {node: (float(pressures[node]), state.name) for node in below.tolist()}
        links, undelivered = state.problem.network.links, None
        for link, code in zip(links.pumps, state.reading.pump_states.tolist(), strict=True):
            if code in (PumpState.CANNOT_LIFT, PumpState.PAST_ITS_CURVE):
                self.off_curve.setdefault((links.ids[link], PumpState(round(code))), state.name)
        if state.problem.network.demands.pressure_driven:
            demand = state.snapshot.demand.clip(0)
            short = (demand - state.reading.outflows[: len(demand)]).clip(0, demand).sum()
            if short > 1e-3 * demand.sum():
                undelivered = float(short / demand.sum()), float(demand.sum()), state.name
        self.merge(
            Extremes(state.critical, Fastest(*state.fastest, state.name), suction, undelivered)
        )

    def merge(self, other: "Extremes") -> None:
        self.critical = next(iter(worst_first(filter(None, (self.critical, other.critical)))), None)
        self.fastest = max(filter(None, (self.fastest, other.fastest)), default=None)
        self.undelivered = max(filter(None, (self.undelivered, other.undelivered)), default=None)
        self.off_curve = other.off_curve | self.off_curve
        for node, found in other.suction.items():
            self.suction[node] = min(found, self.suction.get(node, found))
