"""The fire flow available at each hydrant."""

import contextlib
from dataclasses import replace

import numpy as np

from ..base.arrays import Ints
from ..base.control import Finished, Watch, unwatched
from ..problem.problem import Problem
from ..problem.snapshot import Snapshot
from .session import Session

_MOST = 20  # times the required flow: a hydrant with more is reported at this


def available_fire_flows(
    problem: Problem, options: Ints | None, watch: Watch = unwatched
) -> dict[str, float]:
    """Where a hydrant is in several sweeps, the lowest counts. If ended, those found so far."""
    available: dict[str, float] = {}
    fires = [case for case, scenario in enumerate(problem.scenarios) if scenario.kind == "fire"]
    if not fires:
        return available
    fires.sort(key=lambda case: problem.scenarios[case].item)
    with Session.of_design(problem, options) as session, contextlib.suppress(Finished):
        for done, case in enumerate(fires):
            ((name, required),) = problem.scenarios[case].case.extra_demands.items()
            if name not in available:
                watch("Finding the available fire flows", done, len(fires))
            flow = _available(session, session.problem.snapshot(case), name, required)
            available[name] = min(flow, available.get(name, np.inf))
    return available


def _available(session: Session, snapshot: Snapshot, name: str, required: float) -> float:
    from scipy.optimize import brentq

    network, scenario = session.problem.network, snapshot.scenario
    least = snapshot.bounds.head_range(network).low
    known: dict[float, float] = {}

    def margin(squared: float) -> float:
        """Of the flow's square, in which head is nearly linear."""
        if squared not in known:
            drawn = {name: required * max(squared, 1e-18) ** 0.5}
            case = scenario.case.model_copy(update={"extra_demands": drawn})
            reading = session.solve(replace(snapshot, scenario=scenario._replace(case=case)))
            spare = np.nan_to_num((reading.heads[: len(least)] - least).min(), posinf=1e6)
            known[squared] = float(spare) if reading.converged else -1.0
        return known[squared]

    if snapshot.unserved[network.nodes.index[name]]:
        return 0.0
    low, high = (1.0, 9.0) if margin(1.0) >= 0 else (0.0, 1.0)
    if margin(high) >= 0:
        low, high = high, float(_MOST**2)
    if margin(low) < 0 or margin(high) >= 0:
        return 0.0 if margin(low) < 0 else _MOST * required
    return float(required * brentq(margin, low, high, xtol=1e-5, rtol=1e-3) ** 0.5)
