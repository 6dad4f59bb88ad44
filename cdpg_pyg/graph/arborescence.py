"""The cheapest way to give every node a parent: Edmonds' algorithm, with Tarjan's mergeable heaps.

On two-way edges that is the minimum spanning tree. Prim's algorithm would be wrong on one-way arcs.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.components import find
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network
from cdpg_pyg.graph.subnetworks import sorted_by


class _Heaps(NamedTuple):
    """Skew heaps of arcs. An arc's key is relative to that of the arc above it."""

    key: Floats
    left: Indices
    right: Indices


class _Groups(NamedTuple):
    """The nodes, followed by the cycles that have been contracted."""

    heap: Indices  # the arcs that leave a group
    chosen: Indices
    within: Indices  # the cycle that it became part of
    leader: Indices
    walk: Indices  # the start of the walk that reached it


def cheapest_arborescence(network: Network) -> Indices:
    """The spanning tree of least ``C``. Every node must be able to reach the root."""
    part = sorted_by(network, network.C)
    network, nodes = part.network, len(network.w)
    has_arcs = np.diff(network.out_start) > 0
    first, last = network.out_start[:-1][has_arcs], network.out_start[1:][has_arcs] - 1
    # A sorted chain is a heap.
    heaps = _Heaps(
        np.diff(network.C, prepend=0.0),
        np.arange(1, len(network.C) + 1, dtype=np.int32),
        np.full_like(network.head, NONE),
    )
    heaps.key[first], heaps.left[last] = network.C[first], NONE
    heap, chosen, within, walk = np.full((4, 2 * nodes), NONE, np.int32)
    heap[:nodes][has_arcs] = first
    groups = _Groups(heap, chosen, within, np.arange(2 * nodes, dtype=np.int32), walk)
    _expand(network, groups, _contract(network, heaps, groups))
    return np.concatenate([chosen[:1], part.arc[chosen[1:nodes]]])


@kernel
def _contract(network: Network, heaps: _Heaps, groups: _Groups) -> int:
    """Follow cheapest arcs from each node, and contract each cycle that closes. Return the number of groups."""
    count = len(network.w)
    groups.walk[ROOT] = ROOT
    for start in range(1, len(network.w)):
        group = find(groups.leader, start)
        while groups.walk[group] == NONE:
            groups.walk[group] = start
            target = group
            while target == group:
                arc = groups.chosen[group] = groups.heap[group]
                # Dropping the top's key leaves, for each other arc, what it costs to take it instead.
                groups.heap[group] = _meld(heaps, heaps.left[arc], heaps.right[arc])
                target = find(groups.leader, network.head[arc])
                if target == group:
                    heaps.key[groups.heap[group]] += heaps.key[arc]
            if groups.walk[target] == start:
                while target != count:
                    groups.within[target] = groups.leader[target] = count
                    groups.heap[count] = _meld(heaps, groups.heap[count], groups.heap[target])
                    target = find(groups.leader, network.head[groups.chosen[target]])
                count += 1
            group = target
    return count


@kernel
def _expand(network: Network, groups: _Groups, count: int) -> None:
    """Outermost first, a cycle's arc replaces that of each group which it leaves."""
    for group in range(count - 1, ROOT, -1):
        if groups.walk[group] != NONE:
            inner = network.tail[groups.chosen[group]]
            while inner != group:
                groups.chosen[inner], groups.walk[inner] = groups.chosen[group], NONE
                inner = groups.within[inner]


@routine
def _meld(heaps: _Heaps, one: int, other: int) -> int:
    if one == NONE or other == NONE:
        return max(one, other)
    if heaps.key[other] < heaps.key[one]:
        one, other = other, one
    top = one
    while other != NONE:
        heaps.key[other] -= heaps.key[one]
        below = heaps.right[one]
        if below == NONE or heaps.key[other] < heaps.key[below]:
            below, other = other, below
        heaps.right[one], heaps.left[one] = heaps.left[one], below
        one = below
    return top
