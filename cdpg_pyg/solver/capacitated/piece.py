"""What is known of one independent piece with limits: its best tree, which may be overloaded, and its bound."""

import math
import threading

import numpy as np

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.solver.bounds.dual import is_integral
from cdpg_pyg.solver.capacitated.links import Links, merge_sized, size_tree
from cdpg_pyg.solver.piece import is_closed


class SizedPiece:
    def __init__(self, links: Links, tree: Indices, bound: float) -> None:
        network, sizes, link = links.network, links.sizes, links.link_of_size
        self.links, self.tree, self.cost, self.bound = links, tree, float(size_tree(links, tree).cost.sum()), bound
        self._integral, self._lock = is_integral(network._replace(C=sizes.C, D=sizes.D)), threading.Lock()
        dearest = np.zeros(len(network.w))
        np.maximum.at(dearest, network.tail[link], sizes.C + links.capacity * sizes.D)
        self._ceiling = 2 * float(dearest.sum()) or 1.0  # twice what any tree can cost

    @property
    def has_tree(self) -> bool:
        return self.cost < math.inf

    @property
    def is_impossible(self) -> bool:
        return not self.has_tree and self.bound > 0.75 * self._ceiling

    @property
    def is_open(self) -> bool:
        return not (is_closed(self.cost, self.bound) if self.has_tree else self.is_impossible)

    @property
    def upper_bound(self) -> float:
        """No tree that costs this much is of interest."""
        if not self.has_tree:
            return self._ceiling
        return self.cost - 0.99 if self._integral and self.cost > 1 else self.cost

    def offer(self, tree: Indices) -> None:
        """Take what is better in it. Any thread may."""
        with self._lock:
            tree = merge_sized(self.links, self.tree, tree)
            self.tree, self.cost = tree, float(size_tree(self.links, tree).cost.sum())

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, math.ceil(bound) if self._integral and math.isfinite(bound) else bound)
