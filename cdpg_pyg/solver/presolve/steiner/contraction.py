"""Edges that some optimal tree has: the nearest vertex and short link tests, as in Polzin and Vahdati Daneshmand.

Both take a cut around a terminal, and a path that crosses it once on its way to another terminal. If no other
edge of the cut is cheaper than the whole path, a tree may as well cross by that path.
"""

import numpy as np

from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, Floats, Indices, Network, group_by
from cdpg_pyg.graph.undirected import Undirected, mark_edge
from cdpg_pyg.solver.presolve.edit import Edit, merge_nodes


def contract_short_edges(edges: Undirected, edit: Edit) -> None:
    base, distance, first_arc = _voronoi(edges.graph, new_heap(len(edit.w)))
    _contract(edges, edit, base, distance, first_arc, *group_by(base, len(base)))


@kernel
def _voronoi(graph: Network, heap: Heap) -> tuple[Indices, Floats, Indices]:
    """Each node's nearest terminal, its distance, and the first arc on the way from there."""
    nodes = len(graph.w)
    base = np.full(nodes, NONE, np.int32)
    distance = np.full(nodes, np.inf)
    first_arc = np.full(nodes, NONE, np.int32)
    for node in range(nodes):
        if graph.w[node] > 0:
            base[node], distance[node] = node, 0.0
            push(heap, node, 0.0)
    while heap.size[0]:
        node = pop(heap)
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            head, through = graph.head[arc], distance[node] + graph.C[arc]
            if through < distance[head]:
                base[head], distance[head] = base[node], through
                first_arc[head] = arc if first_arc[node] == NONE else first_arc[node]
                push(heap, head, through)
    return base, distance, first_arc


@kernel
def _contract(
    edges: Undirected,
    edit: Edit,
    base: Indices,
    distance: Floats,
    first_arc: Indices,
    start: Indices,
    members: Indices,
) -> None:
    graph = edges.graph
    crossed = np.zeros(len(base), np.bool_)  # regions that a contracted edge touches, whose cuts are gone
    for terminal in range(len(base)):
        if base[terminal] != terminal or crossed[terminal]:
            continue
        link, path = NONE, np.inf  # the shortest way out of its Voronoi region, to another terminal
        region = members[start[terminal] : start[terminal + 1]]
        for node in region:
            for arc in range(graph.out_start[node], graph.out_start[node + 1]):
                through = distance[node] + graph.C[arc] + distance[graph.head[arc]]
                if base[graph.head[arc]] != terminal and through < path:
                    link, path = arc, through
        if link == NONE:
            continue
        first = link if graph.tail[link] == terminal else first_arc[graph.tail[link]]
        nearest_vertex = short_link = True
        for node in region:
            for arc in range(graph.out_start[node], graph.out_start[node + 1]):
                if graph.C[arc] < path:
                    nearest_vertex &= node != terminal or arc == first
                    short_link &= base[graph.head[arc]] == terminal or arc == link
        if nearest_vertex or short_link:
            arc = link if short_link else first
            tail, head = graph.tail[arc], graph.head[arc]
            crossed[terminal] = crossed[base[head]] = True
            mark_edge(edges, arc, edit.fixed)
            merge_nodes(edit, tail, head)
            edit.cost[terminal], edit.w[tail] = graph.C[arc], graph.w[terminal]
