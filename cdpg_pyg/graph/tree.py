"""Sums along a forest of parent pointers, and the cost of a tree in a network."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, lookup


@kernel
def leaves_first(parent: Indices) -> Indices:
    """Order the nodes so that each comes before its parent. Nodes on a cycle are left out."""
    waiting = np.zeros(len(parent), np.int32)
    for above in parent:
        if above != NONE:
            waiting[above] += 1
    order = np.empty(len(parent), np.int32)
    placed = 0
    for start in range(len(parent)):
        node = start
        while node != NONE and waiting[node] == 0:
            waiting[node] = NONE
            order[placed] = node
            placed += 1
            node = parent[node]
            if node != NONE:
                waiting[node] -= 1
    return order[:placed]


@kernel
def subtree_sums(parent: Indices, value: Floats) -> Floats:
    """Each node's value plus that of all below it."""
    total = value.copy()
    for node in leaves_first(parent):
        if parent[node] != NONE:
            total[parent[node]] += total[node]
    return total


@kernel
def path_sums(parent: Indices, value: Floats) -> Floats:
    """Each node's value plus that of all above it."""
    total = value.copy()
    for node in leaves_first(parent)[::-1]:
        if parent[node] != NONE:
            total[node] += total[parent[node]]
    return total


def flows(network: Network, parent_arc: Indices) -> Floats:
    """The demand that passes each node. Demands only add up, so it is 0 exactly where no source does."""
    return subtree_sums(lookup(network.head, parent_arc), network.w)


def prune(network: Network, parent_arc: Indices) -> Indices:
    """Drop the arcs that carry nothing."""
    return np.where(flows(network, parent_arc) > 0, parent_arc, np.int32(NONE))


def node_costs(network: Network, parent_arc: Indices) -> Floats:
    """What each node's arc adds to J: ``C + flow * D``, or nothing if it is idle."""
    cost = flows(network, parent_arc)
    cost[ROOT] = 0.0
    busy = cost > 0
    arcs = parent_arc[busy]
    cost[busy] = network.C[arcs] + cost[busy] * network.D[arcs]
    return cost


def tree_cost(network: Network, parent_arc: Indices) -> float:
    """J of a valid tree, pruned or not."""
    return float(node_costs(network, parent_arc).sum())


@kernel
def depth_first(parent: Indices) -> Indices:
    """Order the nodes so that each subtree is a run of them."""
    order, size = leaves_first(parent), np.ones(len(parent), np.int32)
    for node in order:
        if parent[node] != NONE:
            size[parent[node]] += size[node]
    nodes, next_place, next_top = np.empty(len(order), np.int32), np.zeros(len(parent), np.int32), 0
    for node in order[::-1]:
        if parent[node] == NONE:
            place, next_top = next_top, next_top + size[node]
        else:
            place = next_place[parent[node]]
            next_place[parent[node]] += size[node]
        nodes[place], next_place[node] = node, place + 1
    return nodes


def with_cheapest_parallels(network: Network, parent_arc: Indices) -> Indices:
    """The same parents, each by the arc that is cheapest for its flow."""
    tree = parent_arc.copy()
    _take_cheapest_parallels(network, flows(network, tree), tree)
    return tree


@kernel
def _take_cheapest_parallels(network: Network, flow: Floats, tree: Indices) -> None:
    for node in range(len(tree)):
        for arc in range(network.out_start[node], network.out_start[node + 1] if tree[node] != NONE else 0):
            own = tree[node]
            is_cheaper = (
                network.C[arc] + flow[node] * network.D[arc] < network.C[own] + flow[node] * network.D[own]
            )
            if network.head[arc] == network.head[own] and is_cheaper:
                tree[node] = arc
