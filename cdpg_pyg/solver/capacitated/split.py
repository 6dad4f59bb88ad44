"""A network with limits as independent pieces.

All demand behind a cut vertex passes it, whatever is built. So each block is hung on the root in place of that
vertex, which takes over its demand.
"""

import math
from collections.abc import Callable

import numpy as np

from cdpg_pyg.graph.blocks import find_blocks, with_demand_behind
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, build_network, group_by, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import Part, induced, piece_labels
from cdpg_pyg.solver.bounds.first_arc import first_arc_costs
from cdpg_pyg.solver.capacitated.links import Links, merge_sized, on_network, size_tree
from cdpg_pyg.solver.capacitated.piece import SizedPiece
from cdpg_pyg.solver.construct.completion import complete_tree


class Split:
    """A piece of one node, such as a bridge, is closed at once. Every source must have a path to the root."""

    def __init__(self, links: Links, start: Floats | None, by_blocks: bool) -> None:
        """``start`` is 1 at the links of a tree to start from."""
        if by_blocks:
            links, origin = _hang_blocks_on_root(links)
            start = None if start is None else start[origin]
        self.links, network, self._tree = links, links.network, _first_tree(links, start)
        self._label, cost = piece_labels(network), size_tree(links, self._tree).cost
        least = first_arc_costs(network, shortest_paths(network, network.D).distance)
        is_alone = np.bincount(self._label)[self._label] == 1
        self._costs = np.bincount(self._label, cost)
        self._bounds = np.bincount(self._label, np.where(is_alone, cost * (1 - 1e-12), least))
        self._is_waiting = self._costs * (1 - 1e-11) > self._bounds  # by label: open, and without a piece as yet
        self._has_piece = np.zeros(len(self._costs), bool)
        self.parts: list[Part] = []
        self.pieces: list[SizedPiece] = []

    def make_pieces(self, stop: Callable[[], bool]) -> None:
        """Largest first."""
        network, (start, members) = self.links.network, group_by(self._label, len(self._costs))
        labels, number = positions(self._is_waiting), np.empty(len(network.w), np.int32)
        for label in labels[np.argsort(-np.diff(start)[labels], kind="stable")]:
            if stop():
                return
            nodes = np.insert(members[start[label] : start[label + 1]], 0, ROOT)
            part = induced(network, nodes, network.w[nodes], by_cost=True, number=number)
            links = on_network(self.links, part.network, part.arc)
            self.parts.append(part)
            self.pieces.append(SizedPiece(links, part.tree_from(self._tree), float(self._bounds[label])))
            self._has_piece[label] = True

    def figures(self) -> tuple[float, float]:
        """The cost of the best tree, which is infinite while it has an overload, and the best bound."""
        rest = ~self._has_piece
        cost = math.fsum([self._costs[rest].sum(), *(piece.cost for piece in self.pieces)])
        bounds = (min(piece.bound, piece.cost) for piece in self.pieces)
        return cost, math.fsum([self._bounds[rest].sum(), *bounds])

    def impossible_nodes(self) -> Indices:
        """Those of a piece that is proven to have no tree, if there is one."""
        for part, piece in zip(self.parts, self.pieces, strict=True):
            if piece.is_impossible:
                return part.node[1:]
        return positions(np.isinf(self._bounds)[self._label])

    def best_tree(self) -> Indices:
        """As arcs of the core. A node whose link is overloaded has none."""
        tree = self._tree.copy()
        for part, piece in zip(self.parts, self.pieces, strict=True):
            tree[part.node] = lookup(part.arc, piece.tree)
        return lookup(self.links.sizes.arc, size_tree(self.links, tree).size)


def _hang_blocks_on_root(links: Links) -> tuple[Links, Indices]:
    network, blocks = links.network, find_blocks(links.network)
    tail = np.where(blocks.cut_vertex[network.head] == network.tail, np.int32(NONE), network.tail)
    head = np.where(blocks.cut_vertex[network.tail] == network.head, np.int32(ROOT), network.head)
    w = with_demand_behind(blocks, network.w)
    w[ROOT] = 0.0
    hung, origin = build_network(tail, head, network.C, network.D, w)
    return on_network(links, hung, origin), origin


def _first_tree(links: Links, start: Floats | None) -> Indices:
    """Cheap paths, or where those overload, the fewest links: that spreads the flow, and forgoes prizes."""
    network = links.network
    tree = complete_tree(network, np.zeros(len(links.low)))
    tree = merge_sized(links, tree, shortest_paths(network, np.ones(len(links.low))).parent_arc)
    if start is None:
        return tree
    return merge_sized(links, complete_tree(network, start), tree)
