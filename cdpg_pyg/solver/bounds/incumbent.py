"""The best tree that the proof knows of."""

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, Indices, Network, lookup
from cdpg_pyg.graph.paths import tree_within
from cdpg_pyg.graph.tree import depth_first, prune, tree_cost
from cdpg_pyg.solver.construct.completion import complete_tree


class Incumbent:
    def __init__(self, network: Network, tree: Indices) -> None:
        self.network, self.tree, self.cost = network, tree, tree_cost(network, tree)
        self.share: Floats | None = None  # the latest solution of a relaxation
        self.rounded: Indices | None = None  # and its tree, good or not

    def offer_within(self, arcs: Indices) -> None:
        self._offer(tree_within(self.network, arcs))

    def offer_rounded(self, arcs: Indices, share: Floats) -> None:
        """``share`` is how far a relaxation builds each of these arcs."""
        self.share = np.zeros(len(self.network.head))
        self.share[arcs] = share
        self.rounded = complete_tree(self.network, self.share)
        self._offer(self.rounded)

    def sources(self) -> Indices:
        """In an order in which neighbours follow each other."""
        order = depth_first(lookup(self.network.head, self.tree))
        return order[self.network.w[order] > 0]

    def _offer(self, tree: Indices) -> None:
        serves_all = np.all(tree[self.network.w > 0] != NONE)
        cost = tree_cost(self.network, tree) if serves_all else np.inf
        if cost < self.cost:
            self.tree, self.cost = prune(self.network, tree), cost
