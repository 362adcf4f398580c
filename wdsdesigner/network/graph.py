"""Small graph walks on arrays of link ends. They run at set-up, never per evaluation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints


class Branch(NamedTuple):
    """A stripped leaf, the node it hangs from, and the link between them."""

    node: int
    parent: int
    link: int
    round: int  # 0 for the network's own leaves


def incident_links(node_count: int, start: Ints, end: Ints, links: Iterable[int]) -> list[set[int]]:
    incident: list[set[int]] = [set() for _ in range(node_count)]
    starts, ends = start.tolist(), end.tolist()
    for link in links:
        incident[starts[link]].add(link)
        incident[ends[link]].add(link)
    return incident


def strip_leaves(
    start: Ints, end: Ints, incident: list[set[int]], loose: Bools, plain: Bools
) -> list[Branch]:
    """Remove `loose` leaves that hang by a `plain` link from `incident`, until none is left."""
    other = (start + end).tolist()
    branches: list[Branch] = []
    leaves = [node for node, links in enumerate(incident) if len(links) == 1]
    round_ = 0
    while leaves:
        exposed = []
        for node in leaves:
            if len(incident[node]) == 1 and loose[node] and plain[link := min(incident[node])]:
                parent = other[link] - node
                incident[node].clear()
                incident[parent].discard(link)
                branches.append(Branch(node, parent, link, round_))
                if len(incident[parent]) == 1:
                    exposed.append(parent)
        leaves, round_ = exposed, round_ + 1
    return branches


def supplied(node_count: int, junction_count: int, upstream: Ints, downstream: Ints) -> Bools:
    """The nodes that water reaches from a reservoir or tank, along these one-way arcs."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    spring = node_count  # one extra node that feeds every source
    tails = np.concatenate([upstream, np.full(node_count - junction_count, spring)])
    heads = np.concatenate([downstream, np.arange(junction_count, node_count)])
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(spring + 1, spring + 1))
    reached = np.zeros(spring + 1, bool)
    reached[breadth_first_order(graph, spring, return_predecessors=False)] = True
    return reached[:spring]
