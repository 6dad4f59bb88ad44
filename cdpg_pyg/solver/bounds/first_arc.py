"""A bound that costs one pass over the arcs."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import Floats, Network
from cdpg_pyg.solver.bounds.dual import EPSILON


@kernel
def first_arc_costs(network: Network, distance: Floats) -> Floats:
    """The least that each source adds to J: an arc of its own, and a shortest path from there."""
    least = np.zeros(len(network.w))
    rounding = 4 * len(least) * EPSILON  # sums of at most n terms, none negative
    for node, demand in enumerate(network.w):
        if demand > 0:
            cost = np.inf
            for arc in range(network.out_start[node], network.out_start[node + 1]):
                cost = min(cost, network.C[arc] + demand * (network.D[arc] + distance[network.head[arc]]))
            least[node] = cost * (1 - rounding)
    return least
