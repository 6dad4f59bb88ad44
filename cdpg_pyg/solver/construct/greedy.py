"""A fair tree in one pass over the arcs, for when there is no time for more."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network


@kernel
def greedy_tree(network: Network, order: Indices, idle_flow: float) -> Indices:
    """In ``order``, near to far, each node joins an earlier one in the way that is cheapest for its own demand.

    A junction plans for ``idle_flow``, and whoever joins it pays for its way to the first source.
    """
    tree = np.full(len(order), NONE, np.int32)
    distance, opening = np.full(len(order), np.inf), np.zeros(len(order))
    distance[ROOT] = 0.0
    for node in order[1:]:
        flow, least = network.w[node] if network.w[node] > 0 else idle_flow, np.inf
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head = network.head[arc]
            cost = network.C[arc] + opening[head] + flow * (network.D[arc] + distance[head])
            if cost < least:
                tree[node], least = arc, cost
        arc = tree[node]
        distance[node] = network.D[arc] + distance[network.head[arc]]
        opening[node] = 0.0 if network.w[node] > 0 else network.C[arc] + opening[network.head[arc]]
    return tree
