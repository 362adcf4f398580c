"""Repeated linear steps: down to a local optimum in split pipes, then to whole sizes."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bools
from ..local_search import Point, repair, trim
from ..run import Run
from .linear import LinearSizing, SplitDesign


class Basin(NamedTuple):
    """A local optimum with split pipes. Its objective is about the least that whole sizes can
    cost there.
    """

    objective: float
    state: SplitDesign
    basis: Any
    freedom: float  # with which to go on; 0 once it has settled


def descend(
    run: Run,
    linear: LinearSizing,
    state: SplitDesign,
    basis: Any = None,
    cut: Bools | None = None,
    hopeless: float = np.inf,
    freedom: float = 0.5,
) -> Basin | None:
    """`cut` pipes keep their size for the first steps. It gives up if it stays above `hopeless`."""
    first, basin, last = state.shares > 0, None, np.inf
    for count in range(int(np.clip(80_000 // linear.size, 4, 25))):
        allowed, held = linear.around(state, 2), cut is not None and count < 2
        if held:
            allowed[cut] = first[cut]
        step = state.solved.converged[0] and linear.step(run, state, allowed, freedom, basis)
        if not step:
            break
        state, basis = linear.settle(run, step.shares, step.flows), step.basis
        gain, last = last - step.objective, step.objective
        if gain < 2e-4 * last and not held:
            freedom = freedom / 2.5 if freedom >= 0.1 else 0.0
        basin = Basin(last, state, basis, freedom)
        if not freedom or (count >= 3 and last - 4 * abs(gain) > hopeless):
            break
    return basin


def rounded_up(run: Run, state: SplitDesign) -> Point:
    """A quick feasible design near a split one."""
    rungs = np.where(state.shares > 0.2, run.ladder.rung, 0).max(axis=1)
    return trim(run, repair(run, rungs))


def make_whole(
    run: Run,
    linear: LinearSizing,
    state: SplitDesign,
    allowed: Bools,
    nodes: int,
    gap: float,
    bar: float = np.inf,
) -> SplitDesign | None:
    """Binary steps, until the true hydraulics agree with the linear ones."""
    freedom, margin = 0.3, 0.0
    for _ in range(4):
        step = linear.step(run, state, allowed, freedom, nodes=nodes, margin=margin, gap=gap)
        if step is None or step.cost >= bar:
            return None
        state = linear.settle(run, step.shares)
        if state.solved.violation[0] == 0:
            break
        freedom /= 2
        margin = margin + 0.3 * linear.shortfall(state).clip(0, 0.05)
    return state
