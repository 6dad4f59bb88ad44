"""Which arcs each source can still use in a tree that beats a given cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import ROOT, Flags, Floats, Indices, Network
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.solver.bounds.dual import Certificate


class _Search(NamedTuple):
    reduced: Floats
    estimate: Floats  # no source gets from a node to the root for less
    potential: Floats  # this source's, by node
    outward: Floats  # the cheapest way from the source; infinite outside `reached`
    inward: Floats  # and from there to the root
    reached: Indices
    heap: Heap


class UsableArcs:
    """A tree costs at least the bound, plus along any one source's path the reduced cost of each arc and the
    part of its reduced distance that the source's potentials do not cover. A path beyond the gap is ruled out."""

    def __init__(self, network: Network, certificate: Certificate, upper_bound: float) -> None:
        """``network`` is that of the ``Relaxation``."""
        nodes, self._network, self._prices = len(network.w), network, certificate.potentials
        self._gap = upper_bound - certificate.bound + 1e-9 * upper_bound  # rounding must never rule out
        self._found = np.empty(len(network.head), np.int32)
        self._search = _Search(
            certificate.reduced,
            shortest_paths(network, certificate.reduced).distance,
            np.zeros(nodes),
            np.full(nodes, np.inf),
            np.full(nodes, np.inf),
            np.empty(nodes, np.int32),
            new_heap(nodes),
        )

    def of(self, source: int) -> Indices:
        entries = slice(self._prices.start[source], self._prices.start[source + 1])
        self._search.potential[self._prices.node[entries]] = self._prices.potential[entries]
        count = _find_usable(self._network, self._search, source, self._gap, self._found)
        self._search.potential[self._prices.node[entries]] = 0.0
        return self._found[:count].copy()


def usable_by_any(
    network: Network, certificate: Certificate, upper_bound: float, stop: Callable[[], bool]
) -> Flags:
    """The arcs that some source can use. All, if it is stopped."""
    by_source, usable = UsableArcs(network, certificate, upper_bound), np.zeros(len(network.head), bool)
    for source in np.flatnonzero(network.w).tolist():
        if stop():
            return np.ones(len(usable), bool)
        usable[by_source.of(source)] = True
    return usable


@inline
def _length(network: Network, search: _Search, demand: float, arc: int) -> float:
    covered = search.potential[network.tail[arc]] - search.potential[network.head[arc]]
    return search.reduced[arc] + max(0.0, demand * network.D[arc] - covered)


@routine
def _search_outward(network: Network, search: _Search, source: int, gap: float) -> int:
    search.outward[source] = 0.0
    push(search.heap, source, 0.0)
    reached = 0
    while search.heap.size[0]:
        node = pop(search.heap)
        search.reached[reached] = node
        reached += 1
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head, cost = network.head[arc], search.outward[node] + _length(network, search, network.w[source], arc)
            if cost < search.outward[head] and cost + search.estimate[head] <= gap:
                search.outward[head] = cost
                push(search.heap, head, cost)
    return reached


@kernel
def _find_usable(network: Network, search: _Search, source: int, gap: float, found: Indices) -> int:
    reached, count = _search_outward(network, search, source, gap), 0
    if search.outward[ROOT] < np.inf:
        search.inward[ROOT] = 0.0
        push(search.heap, ROOT, 0.0)
    while search.heap.size[0]:
        node = pop(search.heap)
        for arc in network.in_arc[network.in_start[node] : network.in_start[node + 1]]:
            tail, cost = network.tail[arc], search.inward[node] + _length(network, search, network.w[source], arc)
            if search.outward[tail] + cost <= gap and node != source:
                found[count] = arc
                count += 1
                if cost < search.inward[tail]:
                    search.inward[tail] = cost
                    push(search.heap, tail, cost)
    for node in search.reached[:reached]:
        search.outward[node] = search.inward[node] = np.inf
    return count
