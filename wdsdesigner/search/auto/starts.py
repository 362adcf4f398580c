"""Designs to start from: a pattern of flows, with each pipe sized to carry its share."""

from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ..run import Run
from .linear import LinearSizing, SplitDesign


def size_at_one_price(
    run: Run, linear: LinearSizing, cut: Bools | None = None, rounds: int = 3
) -> Ints:
    """Size every pipe for one price of head loss, the lowest that keeps to the limits.

    `cut` pipes stay at their smallest, which steers the flows round them.
    """
    ladder = run.ladder
    design = ladder.options(ladder.top if cut is None else np.where(cut, 0, ladder.top))
    for _ in range(rounds):
        state = linear.state_of(run, design)
        power, overloaded = _lost_power(linear, state.flows)
        scale = max(float(ladder.cost[:, -1].sum()), 1.0) / max(
            np.abs(state.flows).max() * 30, 1e-9
        )
        prices = scale * np.geomspace(1e-3, 1e3, 32)
        for _ in range(2):
            worth = linear.problem.costs + prices[:, None, None] * power + 1e30 * overloaded
            designs = worth.argmin(axis=2)
            if cut is not None:
                designs[:, cut] = ladder.option[cut, 0]
            solved = linear.score(run, designs)
            nearly = solved.violation <= 1.05 * solved.violation.min() + 1e-9
            best = int(np.where(nearly, solved.cost, np.inf).argmin())
            prices = prices[best] * np.geomspace(1 / 1.6, 1.6, 16)
        design = designs[best]
    return design


def _lost_power(linear: LinearSizing, flows: Floats) -> tuple[Floats, Floats]:
    """By decision and option: flow times loss in the worst case, and how far it is over its
    limits.
    """
    power, overloaded = np.zeros((2, len(linear.designed), linear.costs.shape[1]))
    for case, flow in enumerate(flows[:, linear.designed]):
        effect, size = linear.mains.effects(case, linear.designed, flow), np.abs(flow)[:, None]
        # Between flow x loss and loss alone: a far junction's need does not shrink with its demand.
        power = np.maximum(power, np.abs(effect.loss) * size**0.8 * np.abs(flows).max() ** 0.2)
        overloaded += np.maximum(size / effect.most_flow - 1, 0) + (~effect.open & (size > 1e-4))
    summed = np.zeros((2, *linear.costs.shape))
    for total, part in zip(summed, (power, overloaded), strict=True):
        np.add.at(total, linear.owner, part)
    return summed[0], summed[1]


def _graph(
    linear: LinearSizing, weights: Floats, without: int = -1
) -> tuple[Any, dict[tuple[int, int], int]]:
    """Sources are one node, so that a path between two of them is a loop."""
    from scipy.sparse import csr_array

    source = linear.problem.network.nodes.junction_count
    ends = np.sort(np.minimum([linear.mains.start, linear.mains.end], source), axis=0)
    order = np.argsort(-weights)
    order = order[(order != without) & np.isfinite(weights[order])]
    lightest = dict(zip(map(tuple, ends.T[order].tolist()), order.tolist(), strict=True))
    mains = np.array(list(lightest.values()), np.int64)
    return csr_array(
        (weights[mains] + 1e-9, tuple(ends[:, mains])), (source + 1, source + 1)
    ), lightest


def _lengths(linear: LinearSizing) -> Floats:
    """What it costs to send water along each main; infinite where it is closed."""
    model, mains = linear.model, linear.mains
    length = model.per_link(linear.problem.network.links.length, np.inf)[mains.link]
    is_open = (model.case_status(0)[0] > 0) | model.switched_by_design
    return np.where(is_open[mains.link], length * np.where(mains.decision >= 0, 1.0, 0.3), np.inf)


def random_cuts(run: Run, linear: LinearSizing) -> Bools:
    """The decisions off a shortest-path tree with noisy lengths."""
    from scipy.sparse.csgraph import dijkstra

    mains, source = linear.mains, linear.problem.network.nodes.junction_count
    lengths = _lengths(linear)
    lengths *= run.rng.lognormal(0, run.rng.uniform(0.1, 0.7), len(lengths))
    graph, main_at = _graph(linear, lengths)
    parent = dijkstra(graph, False, source, return_predecessors=True)[1].tolist()
    in_tree = np.zeros(len(mains.link), bool)
    in_tree[[main_at[min(a, b), max(a, b)] for a, b in enumerate(parent) if b >= 0]] = True
    return ~in_tree[run.ladder.main] & (mains.second[run.ladder.main] < 0)


def reroute_loops(
    run: Run, linear: LinearSizing, state: SplitDesign, loops: int
) -> tuple[Ints, Bools] | None:
    """Push flow round short loops until a chosen pipe of each carries none. Also returns those
    pipes.
    """
    from scipy.sparse.csgraph import dijkstra

    mains, ladder, rng = linear.mains, run.ladder, run.rng
    source = linear.problem.network.nodes.junction_count
    rungs, cut = ladder.rungs(state.design), np.zeros(len(ladder.top), bool)
    flow = state.flows[np.abs(state.flows).sum(axis=1).argmax()].copy()
    before, lengths = np.abs(flow[ladder.main]), _lengths(linear)
    reference = np.square(ladder.bore[np.arange(len(rungs)), rungs])
    velocity = np.median((before / np.maximum(reference, 1e-9))[rungs > 0]) if rungs.any() else 1.0
    looped = np.flatnonzero(linear.in_loop & (ladder.top > 0))
    for _ in range(loops if len(looped) else 0):
        size = np.abs(flow[ladder.main[looped]])
        chance = (size > np.quantile(size, 0.2)) * (size + 1e-9) ** -0.3 + 1e-12
        decision = rng.choice(looped, p=chance / chance.sum())
        main = ladder.main[decision]
        graph, main_at = _graph(linear, lengths * rng.lognormal(0, 0.5, len(lengths)), main)
        first, at = min(mains.start[main], source), min(mains.end[main], source)
        parent = dijkstra(graph, False, first, return_predecessors=True)[1]
        moved, flow[main], cut[decision] = flow[main], 0.0, True
        while parent[at] >= 0:
            link = main_at[min(at, parent[at]), max(at, parent[at])]
            flow[link] += moved if min(mains.end[link], source) == at else -moved
            at = parent[at]
    if not cut.any():
        return None
    after = np.abs(flow[ladder.main])
    wanted = np.where(
        rungs > 0, reference * (after / (before + 1e-9)) ** 0.8, after / max(velocity, 1e-12)
    )
    resized = np.abs(ladder.bore - np.sqrt(wanted)[:, None]).argmin(axis=1)
    return ladder.options(np.where(cut, 0, np.where(after != before, resized, rungs))), cut


def region(run: Run, linear: LinearSizing, share: float) -> Bools:
    """This share of the decisions, nearest to a random one."""
    from scipy.sparse.csgraph import dijkstra

    mains, main = linear.mains, run.ladder.main
    near = np.minimum(
        np.minimum(mains.start, mains.end), linear.problem.network.nodes.junction_count
    )[main]
    weights = run.rng.uniform(0.5, 1.5, len(mains.link))
    weights[np.maximum(mains.start, mains.end) >= linear.problem.network.nodes.junction_count] = 20
    distance = dijkstra(_graph(linear, weights)[0], False, run.rng.choice(near))[near]
    chosen = np.zeros(len(main), bool)
    chosen[np.argsort(distance, kind="stable")[: max(round(share * len(main)), 1)]] = True
    return chosen
