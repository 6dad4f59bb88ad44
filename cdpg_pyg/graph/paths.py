"""Shortest paths to the root. Unlike scipy's, they name the arc taken and give the settling order."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network


class Paths(NamedTuple):
    distance: Floats  # infinite where the root is out of reach
    parent_arc: Indices
    order: Indices  # the nodes reached, nearest first; a parent comes before its child, even at a tie


def shortest_paths(network: Network, length: Floats) -> Paths:
    """Dijkstra's algorithm. An arc of infinite length is closed."""
    nodes = len(network.w)
    paths = Paths(np.full(nodes, np.inf), np.full(nodes, NONE, np.int32), np.empty(nodes, np.int32))
    reached = _settle_all(network, length, new_heap(nodes), paths)
    return paths._replace(order=paths.order[:reached])


def reduced_distances(network: Network, distance: Floats) -> Floats:
    """What each arc adds to the shortest D-distance. In place of D, they lower every tree's J by the same."""
    return np.maximum(network.D + distance[network.head] - distance[network.tail], 0.0)


def tree_within(network: Network, arcs: Indices) -> Indices:
    """The shortest-path tree inside these arcs, which costs no more than any use of them all."""
    length = np.full(len(network.D), np.inf)
    length[arcs] = network.D[arcs]
    return shortest_paths(network, length).parent_arc


@kernel
def _settle_all(network: Network, length: Floats, heap: Heap, paths: Paths) -> int:
    distance = paths.distance
    distance[ROOT] = 0.0
    push(heap, ROOT, 0.0)
    reached = 0
    while heap.size[0]:
        node = pop(heap)
        paths.order[reached] = node
        reached += 1
        for entry in range(network.in_start[node], network.in_start[node + 1]):
            arc = network.in_arc[entry]
            child, through = network.tail[arc], distance[node] + length[arc]
            if through < distance[child]:
                distance[child] = through
                paths.parent_arc[child] = arc
                push(heap, child, through)
    return reached


def span(network: Network, tree: Indices, length: Floats) -> Indices:
    """Hang the nodes that a tree leaves out on it, by shortest paths to the root."""
    built = tree[tree != NONE]
    open_length = np.where((tree != NONE)[network.tail], np.inf, length)
    open_length[built] = length[built]
    return shortest_paths(network, open_length).parent_arc


@kernel
def distances_from_sources(network: Network, length: Floats, heap: Heap) -> Floats:
    """How far each node is from the nearest source that can reach it."""
    distance = np.full(len(network.w), np.inf)
    for node in range(len(network.w)):
        if network.w[node] > 0:
            distance[node] = 0.0
            push(heap, node, 0.0)
    while heap.size[0]:
        node = pop(heap)
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head, through = network.head[arc], distance[node] + length[arc]
            if through < distance[head]:
                distance[head] = through
                push(heap, head, through)
    return distance
