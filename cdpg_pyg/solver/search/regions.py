"""Cutting a large network into regions that can be searched apart, and at the same time."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import (
    NONE,
    ROOT,
    Flags,
    Floats,
    Indices,
    Network,
    group_by,
    lookup,
    neighbour,
    neighbours,
    positions,
)
from cdpg_pyg.graph.subnetworks import Part, induced
from cdpg_pyg.graph.tree import flows, path_sums

MOST_ARCS_CUT = 0.25  # a share; a graph without geometry, such as a hypercube, is better searched whole


class Snapshot(NamedTuple):
    """A pruned tree, as it was when its regions were drawn."""

    tree: Indices
    parent: Indices
    flow: Floats


def take_snapshot(network: Network, tree: Indices) -> Snapshot:
    return Snapshot(tree, lookup(network.head, tree), flows(network, tree))


def draw_cells(network: Network, parent: Indices, wanted: float, random: np.random.Generator) -> list[Indices]:
    """Share the nodes out among at most ``wanted`` random sources, each to the nearest in hops."""
    # Each region carries its paths to the root, so in a deep tree many regions would take quadratic time.
    count = round(min(wanted, 8 * len(parent) / path_sums(parent, np.ones(len(parent))).max()))
    while count > 1:
        cell = _nearest_centre(network, random.choice(positions(network.w > 0), count, replace=False))
        if _arcs_between(network, cell) <= MOST_ARCS_CUT * len(network.head):
            start, members = group_by(cell, count + 1)
            return [members[start[place] : start[place + 1]] for place in range(count)]
        count //= 2
    return [np.arange(1, len(parent), dtype=np.int32)]


def region(network: Network, snapshot: Snapshot, cell: Indices, allowed: Flags | None) -> Part:
    """A cell with its paths to the root, as an instance of its own.

    The nodes on those paths keep their arcs, and what hangs on the region from outside becomes demand. So a
    change in the region's J is the same change in the whole. Only ``allowed`` arcs and the tree's are kept.
    """
    inside = np.zeros(len(network.w), bool)
    inside[ROOT] = True
    _mark_with_ancestors(snapshot.parent, cell, inside)
    nodes = positions(inside)
    hanging = positions(~inside & (snapshot.parent != NONE) & inside[snapshot.parent])
    w = network.w + np.bincount(snapshot.parent[hanging], snapshot.flow[hanging], len(inside))
    w[ROOT] = 0.0
    movable = np.zeros(len(inside), bool)
    movable[cell] = True

    def keep(arcs: Indices) -> Flags:
        tail = network.tail.take(arcs)
        is_open = movable.take(tail) if allowed is None else movable.take(tail) & allowed.take(arcs)
        return is_open | (snapshot.tree.take(tail) == arcs)

    return induced(network, nodes, w[nodes], keep=keep)


@kernel
def _arcs_between(network: Network, cell: Indices) -> int:
    count = 0
    for arc, head in enumerate(network.head):
        count += head != ROOT and cell[head] != cell[network.tail[arc]]
    return count


@kernel
def _mark_with_ancestors(parent: Indices, nodes: Indices, marked: Flags) -> None:
    for node in nodes:
        while node != NONE and not marked[node]:
            marked[node] = True
            node = parent[node]


@kernel
def _nearest_centre(network: Network, centres: Indices) -> Indices:
    """Breadth-first search along arcs in either direction. The root, and what only it leads to, get no cell."""
    nowhere = len(centres)
    cell, queue = np.full(len(network.w), nowhere, np.int32), np.empty(len(network.w), np.int32)
    for place, centre in enumerate(centres):
        cell[centre], queue[place] = place, centre
    done, queued = 0, len(centres)
    while done < queued:
        node = queue[done]
        done += 1
        for place in range(neighbours(network, node)):
            other = neighbour(network, node, place)
            if cell[other] == nowhere and other != ROOT:
                cell[other], queue[queued] = cell[node], other
                queued += 1
    return cell
