"""Repeated linear steps: down to a local optimum in split pipes, then to whole sizes."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bools, Ints
from ..local_search import Point, repair, trim
from ..run import Run
from .linear import Linear, State


class Basin(NamedTuple):
    """A local optimum with split pipes. Its objective is about the least that whole sizes can cost there."""

    objective: float
    state: State
    basis: Any


def descend(
    run: Run,
    linear: Linear,
    design: Ints,
    cut: Bools | None = None,
    basis: Any = None,
    hopeless: float = np.inf,
    most_steps: int = 25,
) -> Basin | None:
    """`cut` pipes stay at their smallest for the first steps. Gives up on staying above `hopeless`."""
    state, basin, freedom, last = linear.settle(run, linear.whole(design)), None, 0.5, np.inf
    for count in range(most_steps):
        allowed = linear.around(state, 2)
        if cut is not None and count < 2:
            allowed[cut] = linear.whole(design)[cut] > 0
        step = (
            linear.step(run, state, allowed, freedom, basis) if state.solved.converged[0] else None
        )
        if step is None:
            break
        state, basis = linear.settle(run, step.shares, step.flows), step.basis
        basin, gain, last = (
            Basin(step.objective, state, basis),
            last - step.objective,
            step.objective,
        )
        if count >= 3 and step.objective - 4 * abs(gain) > hopeless:
            break
        if gain < 2e-4 * step.objective and (cut is None or count >= 2):
            if freedom < 0.1:
                break
            freedom /= 2.5
    return basin


def rounded_up(run: Run, state: State) -> Point:
    """A quick feasible design near a split one."""
    rungs = np.where(state.shares > 0.2, run.ladder.rung, 0).max(axis=1)
    return trim(run, repair(run, rungs))


def make_whole(
    run: Run,
    linear: Linear,
    state: State,
    allowed: Bools,
    nodes: int,
    gap: float,
    bar: float = np.inf,
) -> State | None:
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
