"""A tree that follows a partial, fractional or cyclic choice of arcs as far as it can."""

import numpy as np

from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import span
from cdpg_pyg.graph.tree import path_sums, prune


def complete_tree(network: Network, share: Floats) -> Indices:
    """Arcs with a ``share`` above a half stay if they lead to the root. The other nodes take shortest paths under
    ``C + flow·D``, less each arc's share of that."""
    chosen, choice = positions(share > 0.5), np.full(len(network.w), NONE, np.int32)
    choice[network.tail[chosen]] = chosen
    rooted = _rooted_part(network, choice)
    length = _typical_length(network) * np.maximum(1 - share, 1e-6)
    length[rooted[rooted != NONE]] = 0.0
    return prune(network, span(network, rooted, length))


def repair_cycles(network: Network, choice: Indices) -> Indices:
    """Choices that lead to the root stay. The other nodes take shortest paths, on which chosen arcs are free."""
    length = _typical_length(network)
    length[choice[choice != NONE]] = 0.0
    return span(network, _rooted_part(network, choice), length)


def _rooted_part(network: Network, choice: Indices) -> Indices:
    arrives = path_sums(lookup(network.head, choice), (np.arange(len(choice)) == ROOT).astype(np.float64)) > 0
    return np.where(arrives, choice, np.int32(NONE))


def _typical_length(network: Network) -> Floats:
    return network.C + typical_flow(float(network.w.sum()), len(network.w)) * network.D
