"""The cut vertices of a network, whose arcs count in either direction."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, neighbour, neighbours


class Blocks(NamedTuple):
    order: Indices  # the nodes as a depth-first search found them
    parent: Indices  # in that search
    begins_block: Flags  # whether its parent cuts a node off from the root
    cut_vertex: Indices  # of the block through which a node reaches the root


@kernel
def find_blocks(network: Network) -> Blocks:
    """Hopcroft and Tarjan's search."""
    nodes = len(network.w)
    order, parent = np.empty(nodes, np.int32), np.full(nodes, NONE, np.int32)
    found_at, lowest, seen = np.full(nodes, NONE, np.int32), np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    begins_block = np.zeros(nodes, np.bool_)
    node, found, order[0], found_at[ROOT] = ROOT, 1, ROOT, 0
    while node != NONE:
        if seen[node] < neighbours(network, node):
            other = neighbour(network, node, seen[node])
            seen[node] += 1
            if found_at[other] == NONE:
                order[found], parent[other], found_at[other], lowest[other] = other, node, found, found
                node, found = other, found + 1
            else:
                lowest[node] = min(lowest[node], found_at[other])
        else:
            above = parent[node]
            if above != NONE:
                begins_block[node] = lowest[node] >= found_at[above]
                lowest[above] = min(lowest[above], lowest[node])
            node = above
    cut_vertex = np.full(nodes, NONE, np.int32)
    for node in order[1:found]:
        cut_vertex[node] = parent[node] if begins_block[node] else cut_vertex[parent[node]]
    return Blocks(order[:found], parent, begins_block, cut_vertex)


@kernel
def with_demand_behind(blocks: Blocks, w: Floats) -> Floats:
    """Each node's demand, plus that of all whom it cuts off from the root."""
    below, passing = w.copy(), w.copy()
    for place in range(len(blocks.order) - 1, 0, -1):
        node = blocks.order[place]
        below[blocks.parent[node]] += below[node]
        if blocks.begins_block[node]:
            passing[blocks.parent[node]] += below[node]
    return passing
