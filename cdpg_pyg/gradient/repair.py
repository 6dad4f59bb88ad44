"""A tree from choices that may form cycles."""

import numpy as np

from cdpg_pyg.gradient.ordering import span
from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network, lookup
from cdpg_pyg.graph.tree import path_sums


def repair_cycles(network: Network, choice: Indices) -> Indices:
    """Choices that lead to the root stay. The other nodes take shortest paths, on which chosen arcs are free."""
    length = network.C + typical_flow(float(network.w.sum()), len(network.w)) * network.D
    length[choice[choice != NONE]] = 0.0
    arrives = path_sums(lookup(network.head, choice), (np.arange(len(choice)) == ROOT).astype(np.float64)) > 0
    return span(network, np.where(arrives, choice, np.int32(NONE)), length)
