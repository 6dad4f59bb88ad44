"""What the merging methods share: terminals that carry demand, searches from them, and the paths built."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, clear, new_heap, pop, push
from cdpg_pyg.graph.jit import routine
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import tree_within
from cdpg_pyg.graph.tree import subtree_sums
from cdpg_pyg.instance import Core

SETTLED_PER_SLICE = 50_000  # nodes, between two looks at the clock


class Terminals(NamedTuple):
    """Built arcs lead every source to a terminal or to the root. One search at a time uses the rest."""

    weight: Floats  # by node; above 0 at a terminal
    built: Flags
    construction: Floats  # what a search pays for an arc's construction
    heap: Heap
    distance: Floats
    via: Indices  # the arc by which the search reached a node
    reached: Indices
    counts: np.ndarray  # of the nodes reached by this search, and of those settled by all


def new_terminals(network: Network) -> Terminals:
    nodes = len(network.w)
    via, reached = np.full((2, nodes), NONE, np.int32)
    built, distance = np.zeros(len(network.C), bool), np.full(nodes, np.inf)
    return Terminals(
        network.w.copy(), built, network.C.copy(), new_heap(nodes), distance, via, reached, np.zeros(2, np.int64)
    )


def finished_tree(core: Core, terminals: Terminals) -> Indices:
    """The paths may form cycles, so take the shortest-path tree inside them.

    Terminals that are left, in a run that was cut short, take their shortest paths.
    """
    shortest = core.paths.parent_arc
    waiting = subtree_sums(lookup(core.network.head, shortest), terminals.weight) > 0
    arcs = np.concatenate([positions(terminals.built), shortest[waiting & (shortest != NONE)]])
    return tree_within(core.network, arcs)


@routine
def start_search(terminals: Terminals, source: int) -> None:
    clear(terminals.heap)
    for place in range(terminals.counts[0]):
        terminals.distance[terminals.reached[place]] = np.inf
    terminals.distance[source], terminals.via[source] = 0.0, NONE
    terminals.reached[0], terminals.counts[0] = source, 1
    push(terminals.heap, source, 0.0)


@routine
def settle_next(network: Network, terminals: Terminals, flow: float) -> int:
    """One step of Dijkstra's algorithm under ``price + flow·D``. No search needs to go on past the root."""
    node = pop(terminals.heap)
    terminals.counts[1] += 1
    for arc in range(network.out_start[node], network.out_start[node + 1]):
        head = network.head[arc]
        through = terminals.distance[node] + terminals.construction[arc] + flow * network.D[arc]
        if through < terminals.distance[head]:
            if terminals.distance[head] == np.inf:
                terminals.reached[terminals.counts[0]] = head
                terminals.counts[0] += 1
            terminals.distance[head], terminals.via[head] = through, arc
            push(terminals.heap, head, through)
    return node


@routine
def way_back(network: Network, arc: int, flow: float) -> int:
    """The cheapest arc in the other direction, or ``NONE``."""
    back, least, head = NONE, np.inf, network.head[arc]
    for other in range(network.out_start[head], network.out_start[head + 1]):
        if network.head[other] == network.tail[arc] and network.C[other] + flow * network.D[other] < least:
            back, least = other, network.C[other] + flow * network.D[other]
    return back


@routine
def merge(network: Network, terminals: Terminals, source: int, target: int, seat: int) -> int:
    """Build the path that the search has found, and move both weights to ``seat``, a node of it.

    Where a one-way arc keeps the target's demand from going back that far, it stops there. Return the seat.
    """
    node = place = target
    while node != source:
        arc = terminals.via[node]
        back = way_back(network, arc, terminals.weight[target])
        terminals.built[arc], terminals.construction[arc] = True, 0.0
        if back != NONE:
            terminals.built[back], terminals.construction[back] = True, 0.0
            if place == node and place != seat:
                place = network.tail[arc]
        node = network.tail[arc]
    both = terminals.weight[source] + terminals.weight[target]
    terminals.weight[source] = terminals.weight[target] = 0.0
    if place != ROOT:
        terminals.weight[place] += both
    return place
