"""Arcs that leave no choice."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Indices, Network, twins
from cdpg_pyg.graph.tree import leaves_first
from cdpg_pyg.solver.presolve.edit import Edit, merge_nodes


@kernel
def fix_forced_arcs(network: Network, edit: Edit) -> None:
    """A source with a single arc builds it, and becomes a part of its head. Whatever enters it goes on there."""
    parent, degree = np.full(len(network.w), NONE, np.int32), network.out_start[1:] - network.out_start[:-1]
    for source in range(len(network.w)):
        node = source
        while network.w[source] > 0 and parent[node] == NONE and degree[node] == 1:
            parent[node] = network.head[network.out_start[node]]
            node = parent[node]
    order = leaves_first(parent)
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        if parent[node] != NONE:
            arc = network.out_start[node]
            edit.fixed[arc], edit.leader[node] = True, edit.leader[parent[node]]
            edit.surcharge[node] = network.D[arc] + edit.surcharge[parent[node]]
            edit.cost[node] = network.C[arc] + network.w[node] * edit.surcharge[node]


def merge_free_edges(network: Network, edit: Edit) -> None:
    """Two nodes are one if it costs nothing to go from either to the other, or from the one to the root."""
    free = (network.C == 0) & (network.D == 0)
    if free.any():
        _merge_free_edges(network, edit, free, twins(network))


@kernel
def _merge_free_edges(network: Network, edit: Edit, free: Flags, twin: Indices) -> None:
    for arc in range(len(free)):
        if free[arc] and (network.head[arc] == ROOT or (twin[arc] != NONE and free[twin[arc]])):
            edit.fixed[arc] = True
            if network.head[arc] != ROOT:
                edit.fixed[twin[arc]] = True
            merge_nodes(edit, network.tail[arc], network.head[arc])
