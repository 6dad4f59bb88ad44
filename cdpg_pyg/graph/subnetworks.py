"""Networks made from parts of another, and the way back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, positions, select_arcs


class Part(NamedTuple):
    network: Network
    node: Indices  # each node's number in the whole; the root comes first
    arc: Indices  # and each arc's

    def tree_from(self, whole: Indices) -> Indices:
        """The arcs of a tree of the whole that lie in this part."""
        tail = self.network.tail
        arcs = positions(whole[self.node].take(tail) == self.arc)
        tree = np.full(len(self.node), NONE, np.int32)
        tree[tail[arcs]] = arcs
        return tree


def induced(
    network: Network,
    nodes: Indices,
    w: Floats,
    by_cost: bool = False,
    number: Indices | None = None,
    keep: Callable[[Indices], Flags] | None = None,
) -> Part:
    """These nodes, the root first, with the demands ``w`` and the arcs between them.

    Each node's arcs keep their order, or are sorted ``by_cost``. Independent components may share a
    scratch ``number``. ``keep`` says which of those arcs stay, given their numbers in the whole.
    """
    number = np.full(len(network.w), NONE, np.int32) if number is None else number
    out_start, tail, head, arc = _arcs_within(network, nodes, number)
    C, D = network.C.take(arc), network.D.take(arc)
    order = _sort_each_node(out_start, C.copy()) if by_cost else np.arange(len(arc), dtype=np.int32)
    if keep is not None:
        order = order[keep(arc.take(order))]
    return Part(select_arcs(tail, head, C, D, w, order), nodes, arc.take(order))


def with_arcs(network: Network, arc: Indices) -> Part:
    """All nodes, and these arcs, which are sorted by tail."""
    part = select_arcs(network.tail, network.head, network.C, network.D, network.w, arc)
    return Part(part, np.arange(len(network.w), dtype=np.int32), arc)


def sorted_by(network: Network, key: Floats) -> Part:
    """The same network, with the arcs of each node in the order of ``key``."""
    return with_arcs(network, _sort_each_node(network.out_start, key.copy()))


def component_labels(network: Network) -> Indices:
    """The independent component that each node lies in once the root is taken out."""
    return components_without_root(network.tail, network.head, len(network.w))


@kernel
def _arcs_within(network: Network, nodes: Indices, number: Indices) -> tuple[Indices, ...]:
    most = 0
    for place, node in enumerate(nodes):
        number[node] = place
        most += network.out_start[node + 1] - network.out_start[node]
    tail, head, arcs = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    kept, out_start = 0, np.zeros(len(nodes) + 1, np.int32)
    for place, node in enumerate(nodes):
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            tail[kept], head[kept], arcs[kept] = place, number[network.head[arc]], arc
            kept += head[kept] != NONE
        out_start[place + 1] = kept
    return out_start, tail[:kept], head[:kept], arcs[:kept]


@kernel
def _sort_each_node(out_start: Indices, key: Floats) -> Indices:
    """Shell sort, in place: most nodes have few arcs, and numba's own sort takes seconds to compile."""
    order = np.empty(len(key), np.int32)
    for arc in range(len(key)):
        order[arc] = arc
    for node in range(len(out_start) - 1):
        first, end = out_start[node], out_start[node + 1]
        gap = 1
        while 9 * gap < end - first:
            gap = 3 * gap + 1
        while gap:
            for place in range(first + gap, end):
                value, arc = key[place], order[place]
                while place - gap >= first and key[place - gap] > value:
                    key[place], order[place] = key[place - gap], order[place - gap]
                    place -= gap
                key[place], order[place] = value, arc
            gap //= 3
    return order
