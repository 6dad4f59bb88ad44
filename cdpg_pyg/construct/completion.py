"""A tree that follows a partial or fractional choice of arcs as far as it can."""

import numpy as np

from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import path_sums, prune


def complete_tree(network: Network, share: Floats) -> Indices:
    """Arcs with a ``share`` above a half stay if they lead to the root. The other nodes take shortest paths under
    ``C + flow·D``, less each arc's share of that."""
    chosen, choice = positions(share > 0.5), np.full(len(network.w), NONE, np.int32)
    choice[network.tail[chosen]] = chosen
    arrives = path_sums(lookup(network.head, choice), (np.arange(len(choice)) == ROOT).astype(np.float64)) > 0
    flow = typical_flow(float(network.w.sum()), len(network.w))
    length = (network.C + flow * network.D) * np.maximum(1 - share, 1e-6)
    length[arrives[network.tail]] = np.inf
    length[choice[arrives][1:]] = 0.0
    return prune(network, shortest_paths(network, length).parent_arc)
