"""The best tree that the proof knows of."""

from cdpg_pyg.graph.network import NONE, Indices, Network
from cdpg_pyg.graph.paths import tree_within
from cdpg_pyg.graph.tree import prune, tree_cost


class Incumbent:
    def __init__(self, network: Network, tree: Indices) -> None:
        self.network, self.tree, self.cost = network, tree, tree_cost(network, tree)

    def offer_within(self, arcs: Indices) -> None:
        tree = tree_within(self.network, arcs)
        if (tree[self.network.w > 0] != NONE).all() and (cost := tree_cost(self.network, tree)) < self.cost:
            self.tree, self.cost = prune(self.network, tree), cost
