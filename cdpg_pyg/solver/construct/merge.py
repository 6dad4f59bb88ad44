"""Take the better of two trees, region by region."""

import numpy as np

from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.network import NONE, Indices, Network
from cdpg_pyg.graph.tree import node_costs, prune


def merge_trees(network: Network, first: Indices, second: Indices) -> Indices:
    """Return a pruned tree that is no worse than either. At a tie, ``first`` stays.

    Without the root, the union of both trees falls into regions that share no arc and no flow,
    so each region can be taken from whichever tree serves it for less.
    """
    first, second = prune(network, first), prune(network, second)
    region = shared_regions(network, first, second)
    change = np.bincount(region, node_costs(network, second) - node_costs(network, first))
    return np.where(change[region] < 0, second, first)


def shared_regions(network: Network, first: Indices, second: Indices) -> Indices:
    """Label each node with its region in the union of two pruned trees."""
    arcs = np.concatenate([first[first != NONE], second[second != NONE]])
    return components_without_root(network.tail[arcs], network.head[arcs], len(first))
