"""What each node of a tree has below it and above it."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel
from cdpg_pyg.graph.network import ROOT, Floats, Indices, Network, lookup
from cdpg_pyg.graph.tree import depth_first


class Branches(NamedTuple):
    """A node's branch is the node and all below it. A node is idle if no flow passes it, and the root has none."""

    arc: Indices
    parent: Indices
    place: Indices  # in depth-first order
    size: Indices  # the nodes of the branch
    flow: Floats
    heaviest: Floats  # the most flow of a child
    construction: Floats  # of the branch, with the node's own arc
    detour: Floats  # what the branch's routing costs beyond that on shortest paths
    sole_below: Floats  # the C of the arcs below that carry all its flow
    sole_above: Floats  # the C of the arcs from here on that carry its flow and no other
    value: Floats  # the D to the root
    way: Floats  # the C to the root
    opening: Floats  # the C to the first node that is not idle
    joined: Floats  # the flow at that node
    top: Floats  # the flow with which its path reaches the root
    trunk: Indices  # the first node above with over twice its flow, or the root


def branches_of(network: Network, spanning: Indices, distance: Floats) -> Branches:
    """``spanning`` gives every node an arc. ``distance`` holds the shortest D-distances."""
    parent = lookup(network.head, spanning)
    place, size, trunk = np.zeros((3, len(parent)), np.int32)
    tree = Branches(spanning, parent, place, size, *np.zeros((11, len(parent))), trunk)  # type: ignore[call-arg]
    _measure(network, tree, depth_first(parent), distance)
    return tree


@inline
def is_below(tree: Branches, node: int, top: int) -> bool:
    """Whether ``node`` is in the branch of ``top``."""
    return tree.place[top] <= tree.place[node] < tree.place[top] + tree.size[top]


@kernel
def _measure(network: Network, tree: Branches, downwards: Indices, distance: Floats) -> None:
    flow = tree.flow
    for place in range(len(downwards) - 1, 0, -1):
        node = downwards[place]
        above = tree.parent[node]
        tree.place[node] = place
        tree.size[node] += 1
        tree.size[above] += tree.size[node]
        flow[node] += network.w[node]
        flow[above] += flow[node]
        tree.heaviest[above] = max(tree.heaviest[above], flow[node])
    tree.size[ROOT] += 1
    flow[ROOT] = 0.0

    depth, path = np.zeros(len(flow), np.int32), np.zeros(len(flow), np.int32)
    for node in downwards[1:]:
        above, C = tree.parent[node], network.C[tree.arc[node]]
        tree.value[node] = tree.value[above] + network.D[tree.arc[node]]
        tree.way[node] = tree.way[above] + C
        tree.opening[node] = 0.0 if flow[node] > 0 else tree.opening[above] + C
        tree.joined[node] = flow[node] if flow[node] > 0 else tree.joined[above]
        tree.top[node] = flow[node] if above == ROOT else tree.top[above]
        tree.sole_above[node] = C + (tree.sole_above[above] if flow[above] == flow[node] else 0.0)
        depth[node] = depth[above] + 1
        path[depth[node]] = node
        heavy, light = 0, depth[node]
        while light - heavy > 1:  # flows only grow towards the root
            middle = (heavy + light) // 2
            heavy, light = (middle, light) if flow[path[middle]] > 2 * flow[node] else (heavy, middle)
        tree.trunk[node] = path[heavy]

    for place in range(len(downwards) - 1, 0, -1):
        node = downwards[place]
        if flow[node] > 0:
            above, C = tree.parent[node], network.C[tree.arc[node]]
            tree.construction[node] += C
            tree.construction[above] += tree.construction[node]
            tree.detour[node] += network.w[node] * max(tree.value[node] - distance[node], 0.0)
            tree.detour[above] += tree.detour[node]
            if flow[above] == flow[node]:
                tree.sole_below[above] = tree.sole_below[node] + C
