"""The sizes that temperatures are measured in, so that no setting depends on an instance's units."""

import numpy as np

from cdpg_pyg.graph.network import NONE, Indices, Network

SAMPLE = 100_000
DWARFING = 1000


def typical_arc_cost(network: Network) -> float:
    """The median construction cost, leaving zeros out; of an even sample, where there are many."""
    priced = network.C[network.C > 0]
    priced = priced[:: 1 + len(priced) // SAMPLE]
    return float(np.median(priced)) if len(priced) else 1.0


def trunk_flow(network: Network) -> float:
    """The flow on a trunk line: the geometric mean of a node's share of the demand and all of it."""
    return float(network.w.sum() / np.sqrt(len(network.w))) or 1.0


def ordinary_construction(network: Network, tree: Indices) -> float:
    """A tree's construction cost without the arcs that dwarf the rest, which stand for rules rather than costs."""
    C = network.C[tree[tree != NONE]]
    C = C[C > 0]
    if not len(C):
        return 0.0
    lower_third = np.partition(C, len(C) // 3)[len(C) // 3]
    return float(C[DWARFING * lower_third >= C].sum())
