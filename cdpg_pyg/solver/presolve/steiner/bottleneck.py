"""Duin and Volgenant's bottleneck Steiner distance.

The terminals on a walk cut it into segments. Take an edge out of a tree, and some segment of any walk between
its ends joins the two parts again. So the edge can go if there is a walk none of whose segments is longer.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, clear, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import Flags, Floats, Indices, Network
from cdpg_pyg.graph.undirected import Undirected, mark_edge
from cdpg_pyg.solver.presolve.edit import Edit


class Walks(NamedTuple):
    """Good walks from one node, which need not be the best."""

    bottleneck: Floats  # by node: the longest segment on the way there; infinite outside `reached`
    segment: Floats  # the length of the last
    via: Indices
    closed: Flags  # by arc
    reached: Indices
    size: Indices  # one element: how many are reached
    heap: Heap


def new_walks(graph: Network) -> Walks:
    nodes = len(graph.w)
    via, reached = np.empty((2, nodes), np.int32)
    closed = np.zeros(len(graph.head), bool)
    return Walks(
        np.full(nodes, np.inf), np.empty(nodes), via, closed, reached, np.zeros(1, np.int32), new_heap(nodes)
    )


@routine
def walk_from(graph: Network, walks: Walks, start: int, limit: float, scans: int) -> None:
    """Dijkstra's algorithm on the bottleneck, up to ``limit`` and for about so many arcs. At a tie, a walk is
    preferred to a single edge."""
    for place in range(walks.size[0]):
        walks.bottleneck[walks.reached[place]] = np.inf
    walks.bottleneck[start], walks.segment[start], walks.reached[0], walks.size[0] = 0.0, 0.0, start, 1
    push(walks.heap, start, 0.0)
    while walks.heap.size[0] and scans > 0:
        node = pop(walks.heap)
        first, end = graph.out_start[node], graph.out_start[node + 1]
        for arc in range(first, min(end, first + scans)):
            head, segment = graph.head[arc], walks.segment[node] + graph.C[arc]
            bottleneck, known = max(walks.bottleneck[node], segment), walks.bottleneck[head]
            if walks.closed[arc] or bottleneck > min(limit, known):
                continue
            segment = 0.0 if graph.w[head] > 0 else segment
            if bottleneck == known and (walks.heap.slot[head] < 0 or segment > walks.segment[head]):
                continue
            if known == np.inf:
                walks.reached[walks.size[0]] = head
                walks.size[0] += 1
            walks.bottleneck[head], walks.segment[head], walks.via[head] = bottleneck, segment, arc
            push(walks.heap, head, bottleneck)
        scans -= end - first if node != start else 0
    clear(walks.heap)


def drop_long_edges(edges: Undirected, edit: Edit, scans: int) -> None:
    _drop_long_edges(edges, edit, new_walks(edges.graph), scans)


@kernel
def _drop_long_edges(edges: Undirected, edit: Edit, walks: Walks, scans: int) -> None:
    graph = edges.graph
    for node in range(len(graph.w)):
        arcs, longest = range(graph.out_start[node], graph.out_start[node + 1]), 0.0
        for arc in arcs:
            longest = max(longest, 0.0 if walks.closed[arc] else graph.C[arc])
        walk_from(graph, walks, node, longest, scans + 8 * len(arcs))
        for arc in arcs:
            if not walks.closed[arc] and walks.via[graph.head[arc]] != arc:
                walks.closed[arc] = walks.closed[edges.twin[arc]] = True
                mark_edge(edges, arc, edit.dropped)
