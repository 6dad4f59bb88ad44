"""What an arc outside a tree is worth: the saving if a branch drained through it, with all else unchanged.

Such a move may take the branch of any node above the arc's tail, since the path between them can be reversed.
These are estimates for a model to read. They interfere with each other, and nothing here changes the tree.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, lookup
from cdpg_pyg.graph.tree import depth_first

MOST_STEPS = 256  # along a path, so that time stays linear on deep trees
HOPELESS = -9.0  # a saving, in typical arc costs, below which all look alike


class Branches(NamedTuple):
    """A node's branch is the node and all below it. A node is idle if no flow passes it, and the root has none."""

    arc: Indices
    parent: Indices
    place: Indices  # in depth-first order
    size: Indices  # the nodes of the branch
    flow: Floats
    heaviest: Floats  # the most flow of a child
    construction: Floats  # of the branch, with the node's own arc
    reduced_routing: Floats  # what the branch's routing costs beyond that on shortest paths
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
            tree.reduced_routing[node] += network.w[node] * max(tree.value[node] - distance[node], 0.0)
            tree.reduced_routing[above] += tree.reduced_routing[node]
            if flow[above] == flow[node]:
                tree.sole_below[above] = tree.sole_below[node] + C


class Savings(NamedTuple):
    # For each of the arcs asked about:
    saving: Floats
    drained: Indices  # the top of the branch that saves most, or the root if there is none
    unrivalled: Flags  # whether no better move passes any of its nodes
    # For each node, of the best move that passes it or leaves it idle:
    best: Indices  # its place among those arcs, or NONE
    best_saving: Floats
    new_flow: Floats
    new_arc: Indices
    # And of the best that ends at it:
    incoming_saving: Floats
    incoming_flow: Floats


def find_savings(network: Network, twin: Indices, tree: Branches, arcs: Indices) -> Savings:
    """``twin`` holds each arc's arc back."""
    nodes = len(network.w)
    found = Savings(
        saving=np.full(len(arcs), HOPELESS),
        drained=np.full(len(arcs), ROOT, np.int32),
        unrivalled=np.zeros(len(arcs), bool),
        best=np.full(nodes, NONE, np.int32),
        best_saving=np.full(nodes, HOPELESS),
        new_flow=tree.flow.copy(),
        new_arc=tree.arc.copy(),
        incoming_saving=np.zeros(nodes),
        incoming_flow=np.zeros(nodes),
    )
    _find_all(network, twin, tree, arcs, found)
    return found


@kernel
def _find_all(network: Network, twin: Indices, tree: Branches, arcs: Indices, found: Savings) -> None:
    for place, arc in enumerate(arcs):
        if arc != tree.arc[network.tail[arc]]:
            found.saving[place], found.drained[place] = _best_branch(network, twin, tree, arc)
            if found.drained[place] != ROOT:
                _tell_nodes(network, twin, tree, arc, place, found)
    for place, arc in enumerate(arcs):
        node, top, saving = network.tail[arc], found.drained[place], found.saving[place] + 1e-9
        if top != ROOT:
            while node != top and found.best_saving[node] <= saving:
                node = tree.parent[node]
            found.unrivalled[place] = found.best_saving[node] <= saving


@routine
def _best_branch(network: Network, twin: Indices, tree: Branches, arc: int) -> tuple[float, int]:
    """Draining a flow F costs ``fixed + F·per_flow``, where both grow as the path is reversed."""
    node, head = network.tail[arc], network.head[arc]
    fixed, per_flow = network.C[arc] + tree.opening[head], network.D[arc] + tree.value[head]
    meeting, steps = node, 0
    while steps < MOST_STEPS and not is_below(tree, head, meeting):
        meeting, steps = tree.parent[meeting], steps + 1
    most, top, flow_below = HOPELESS, ROOT, 0.0
    for _ in range(steps):
        flow, own = tree.flow[node], tree.arc[node]
        freed = min(tree.sole_above[node], tree.way[node] - tree.way[meeting])
        saving = freed + flow * (tree.value[node] - per_flow) - fixed
        if flow > flow_below and saving > most:
            most, top = saving, node
        back = twin[own]
        if back == NONE:
            break
        fixed += network.C[back] - network.C[own] * (flow > 0) - flow * (network.D[back] + network.D[own])
        per_flow += network.D[back]
        node, flow_below = tree.parent[node], flow
    return most, top


@routine
def _tell_nodes(network: Network, twin: Indices, tree: Branches, arc: int, place: int, found: Savings) -> None:
    """Those on the reversed path, the idle ones that it opens, and those that it leaves idle."""
    node, top = network.tail[arc], found.drained[place]
    flow = tree.flow[top]
    _offer(found, place, node, flow, arc)
    while node != top:
        _offer(found, place, tree.parent[node], flow - tree.flow[node], twin[tree.arc[node]])
        node = tree.parent[node]

    node = network.head[arc]
    for _ in range(MOST_STEPS):
        if node == ROOT or tree.flow[node] > 0:
            if found.saving[place] > found.incoming_saving[node]:
                found.incoming_saving[node], found.incoming_flow[node] = found.saving[place], flow
            break
        _offer(found, place, node, flow, tree.arc[node])
        node = tree.parent[node]

    node = tree.parent[top]
    for _ in range(MOST_STEPS):
        if tree.flow[node] != flow or is_below(tree, network.head[arc], node):
            break
        _offer(found, place, node, 0.0, tree.arc[node])
        node = tree.parent[node]


@inline
def _offer(found: Savings, place: int, node: int, flow: float, arc: int) -> None:
    if found.saving[place] > found.best_saving[node]:
        found.best[node], found.best_saving[node] = place, found.saving[place]
        found.new_flow[node], found.new_arc[node] = flow, arc
