"""Blocks: all demand behind a cut vertex passes it, so what lies behind is an instance of its own.

Each block is hung on the root in place of its cut vertex, which takes over its demand. A bridge is a block too.
"""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network, neighbour, neighbours
from cdpg_pyg.presolve.edit import Edit, add_arc


@kernel
def split_blocks(network: Network, edit: Edit) -> None:
    order, parent, begins_block = _search_depth_first(network)
    behind = network.w.copy()
    for place in range(len(order) - 1, 0, -1):
        node = order[place]
        behind[parent[node]] += behind[node]
        if begins_block[node]:
            edit.w[parent[node]] += behind[node]
    cut_vertex = np.full(len(network.w), NONE, np.int32)  # of the block through which the node reaches the root
    for node in order[1:]:
        cut_vertex[node] = parent[node] if begins_block[node] else cut_vertex[parent[node]]
    for arc in range(len(network.head)):
        tail, head = network.tail[arc], network.head[arc]
        if head != ROOT and cut_vertex[tail] == head:
            edit.dropped[arc] = True
            add_arc(edit, tail, ROOT, arc, NONE, network.C[arc], network.D[arc])
        elif cut_vertex[head] == tail:
            edit.dropped[arc] = True


@kernel
def _search_depth_first(network: Network) -> tuple[Indices, Indices, np.ndarray]:
    """Hopcroft and Tarjan's search, along arcs in either direction. Return the nodes as they were found, their
    parents, and for each whether its parent cuts it off from the root."""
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
    return order[:found], parent, begins_block
