"""The way that water takes to a junction."""

import itertools

import numpy as np

from ..network.graph import link_graph
from .states import State


def supply_path(state: State, junction: int) -> tuple[list[int], list[int]]:
    """Nodes and links from a source to the junction, along the largest flows."""
    import networkx as nx

    network, flows = state.problem.network, state.reading.flows
    start, end = network.links.start[state.origin], network.links.end[state.origin]
    graph = link_graph(start, end, np.flatnonzero(state.reading.passing))
    graph.add_node(junction)

    trickle = max(1e-6 * np.abs(flows).max(), 1e-12)

    def widest(node: int, upstream: int) -> tuple[float, int]:
        return max((flows[k] if end[k] == node else -flows[k], k) for k in graph[node][upstream])

    def effort(node: int, upstream: int, _: object) -> float:
        return 1 / max(widest(node, upstream)[0], trickle) ** 2

    efforts, routes = nx.single_source_dijkstra(graph, junction, weight=effort)
    sources = [node for node in efforts if node >= network.nodes.junction_count]
    nodes = routes[min(sources, key=efforts.__getitem__, default=junction)]
    return nodes[::-1], [widest(a, b)[1] for a, b in itertools.pairwise(nodes)][::-1]
