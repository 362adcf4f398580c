"""Sizing by prices, for problems whose linear programmes would be too slow.

Each junction has a price for its head, which rises while it is short. One linear solve turns those
into a price for each pipe's head loss, and a pipe takes the option that is cheapest at that price.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from ..run import Run
from .linear import LinearSizing, SplitDesign

_RATE, _DAMPING = 1.0, 3.0  # without the second, prices and sizes chase each other
_FINISHING = 60  # rounds in which pipes may only grow


def size_by_prices(run: Run, linear: LinearSizing, design: Ints, rounds: int) -> Ints:
    """Returns a design that is usually feasible."""
    ladder, rng = run.ladder, run.rng
    state = linear.state_of(run, design)
    low = linear.least_heads
    limited = np.isfinite(low)
    if not limited.any():
        return design
    junctions = low.shape[1]
    spare = state.solved.heads[0].max(axis=1, keepdims=True) - low
    span = float(np.clip(np.median(spare[limited]), 3, 150))  # the head there is to spend
    prices = limited * 0.3 * max(float(state.solved.cost[0]), 1.0) / span / limited.sum()
    for count in range(rounds + _FINISHING):
        short = np.where(limited, low - state.solved.heads[0, :, :junctions], -np.inf) / span
        finishing, share = count >= rounds, 0.3 * 0.1 ** min(count / rounds, 1)
        if finishing and (state.solved.violation[0] == 0 or short.max() <= 0):
            break
        if finishing:
            prices = np.where(
                short > 0, 1.3 * prices + 1e-4 * prices.sum() / (short > 0).sum(), prices
            )
        else:
            prices *= np.exp(np.clip(_RATE * short, -0.3, 0.3))
            prices = np.maximum(prices, limited * 1e-4 * prices.mean())
        wanted = ladder.rungs(
            _best_options(run, linear, state, prices * np.exp(np.clip(_DAMPING * short, -3, 3)))
        )
        step = np.sign(wanted - ladder.rungs(design)).clip(0 if finishing else -1, 1)
        moves = rng.random(len(design)) < (0.3 if finishing else share)
        design = ladder.options(ladder.rungs(design) + step * moves)
        state = linear.state_of(run, design)
    return design


def _best_options(run: Run, linear: LinearSizing, state: SplitDesign, prices: Floats) -> Ints:
    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import splu

    mains, designed, junctions = linear.mains, linear.designed, prices.shape[1]
    count = np.arange(len(mains.link))
    entries = (
        np.repeat([1.0, -1.0], len(count)),
        (np.tile(count, 2), np.append(mains.start, mains.end)),
    )
    incidence = csc_array(entries, (len(count), linear.model.node_count))[:, :junctions]
    worth = np.zeros((len(designed), linear.costs.shape[1]))
    for case, flow in enumerate(state.flows[:, designed]):
        if prices[case].sum() < 1e-4 * prices.sum() and not linear.has_pipe_limits[case]:
            continue
        run.tally["pricings"] += 1
        effect = mains.effects(case, designed, flow)
        links = linear.links(state, case, effect)
        conductance = np.where(
            links.flowing & ~links.regulating, 1 / np.maximum(links.gradient, 1e-4), 1e-8
        )
        ground = np.where(np.isin(np.arange(junctions), links.regulated), 1e8, 1e-12)
        matrix = incidence.T @ diags_array(conductance) @ incidence + diags_array(ground)
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        # The prices, drawn as demands, flow through each pipe as the price of its loss.
        price = (conductance * (incidence @ factors.solve(-prices[case])))[designed, None]
        size, current = np.abs(flow)[:, None], state.design[linear.owner, None]
        unusable = (size > effect.most_flow) * (size / effect.most_flow)
        unusable += effect.open != np.take_along_axis(effect.open, current, axis=1)
        worth += np.maximum(price * effect.loss, 0) + 1e15 * unusable
    total = linear.problem.costs.copy()
    np.add.at(total, linear.owner, worth)
    return total.argmin(axis=1)
