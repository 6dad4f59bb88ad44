"""A fresh tree for a search that has stalled."""

import numpy as np

from cdpg_pyg.graph.network import Flags, Indices, Network
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import prune

AVOIDANCE = 1e3


def perturbed_tree(network: Network, favoured: Flags | None, seed: int) -> Indices:
    """The shortest-path tree under a shaken ``C + flow·D``, for a flow between one source's and that of all."""
    random, demand = np.random.default_rng(seed), network.w[network.w > 0]
    flow = demand.mean() * len(demand) ** random.random()
    length = network.C * random.uniform(0.5, 1.5, len(network.C)) + flow * network.D
    if favoured is not None:
        length[~favoured] *= AVOIDANCE
    return prune(network, shortest_paths(network, length).parent_arc)
