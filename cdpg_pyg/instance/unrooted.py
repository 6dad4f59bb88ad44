"""Where to look for a tree that may lie anywhere."""

import math
from dataclasses import dataclass

import numpy as np

from cdpg_pyg.errors import InputError, StrandedSourcesError, first_few
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Indices, build_network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import subtree_sums
from cdpg_pyg.instance.problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Anchors:
    """Sources of which some best tree holds one, since leaving them all out costs as much as a tree in hand."""

    nodes: Indices  # the most valuable first
    tree: Indices  # the tree in hand, whose top is the first of them
    served: Flags
    cost: float
    reverse: Indices  # for each arc, the same edge the other way

    def hang(self, tree: Indices, served: Flags, head: Indices) -> tuple[Indices, Flags, int]:
        """The same edges with an anchor at the top, or the tree in hand if they serve none. Also that top."""
        if not served[self.nodes].any():
            return self.tree, self.served, int(self.nodes[0])
        top = node = int(self.nodes[served[self.nodes].argmax()])
        turned = tree.copy()
        turned[top] = NONE
        while (arc := tree[node]) != NONE:
            node = head[arc]
            turned[node] = self.reverse[arc]
        return turned, served, top


def find_anchors(instance: Problem) -> Anchors:
    """Raises ``InputError`` unless the edges are two-way, and the sources that must be served can be joined."""
    reverse, prize = _reverse_arcs(instance), instance.prizes
    sources = positions(instance.w > 0)
    ranked = sources[np.argsort(-prize[sources], kind="stable")]
    if not len(ranked):
        ranked = np.zeros(1, np.int32)
    tree, served = _first_tree(instance, int(ranked[0]))
    cost = math.fsum(instance.C[tree[tree != NONE]]) + math.fsum(prize[(instance.w > 0) & ~served])
    count = int(np.searchsorted(np.cumsum(prize[ranked]), cost)) + 1
    return Anchors(ranked[:count], tree, served, cost, reverse)


def _first_tree(instance: Problem, top: int) -> tuple[Indices, Flags]:
    """The cheapest path to ``top`` from each source that is worth it alone."""
    swap = np.arange(len(instance.w), dtype=np.int32)
    swap[[ROOT, top]] = top, ROOT
    tail, head = swap[instance.tail], swap[instance.head]
    tail[(tail == ROOT) | (tail == head)] = NONE
    network, column = build_network(tail, head, instance.C, instance.D, instance.w)
    paths = shortest_paths(network, network.C)
    tree, distance = lookup(column, paths.parent_arc)[swap], paths.distance[swap]
    apart = (instance.w > 0) & ~instance.is_optional & np.isinf(distance)
    if apart.any():
        names = first_few([instance.ids[node] for node in positions(apart)])
        raise StrandedSourcesError(
            f"no path leads to source {instance.ids[top]!r} from source {names}; add an edge, or give a prize",
            int(apart.argmax()),
        )
    served = (instance.w > 0) & (distance <= instance.prizes)
    tree[subtree_sums(lookup(instance.head, tree), served.astype(np.float64)) == 0] = NONE
    return tree, served


def _reverse_arcs(instance: Problem) -> Indices:
    """Of parallel arcs only the cheapest matter, so each arc is paired with the cheapest that leads back."""
    tail, head, C = instance.tail.astype(np.int64), instance.head.astype(np.int64), instance.C
    keys, wanted = tail << 32 | head, head << 32 | tail
    order = np.lexsort((C, keys))
    reverse = order[np.minimum(np.searchsorted(keys[order], wanted), len(order) - 1)].astype(np.int32)
    one_way = (keys[reverse] != wanted) | (C[reverse] > C)
    if one_way.any():
        raise InputError(
            f"{instance.describe_arc(int(one_way.argmax()))} has no arc back at the same cost. A tree without a "
            "root has no direction, so its edges must be two-way; add the arcs back, or name a root"
        )
    return reverse
