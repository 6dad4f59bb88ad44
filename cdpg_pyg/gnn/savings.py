"""What an arc outside a tree is worth: the saving if a branch drained through it, with all else unchanged.

The branch may be that of any node above the arc's tail, since the path between them can be turned round. These
are estimates for a model to read. They interfere with each other, and nothing here changes the tree.
"""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.gnn.subtrees import Branches, is_below
from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network

MOST_STEPS = 256  # along a path, so that time stays linear on deep trees
HOPELESS = -9.0  # a saving, in typical arc costs, below which all look alike


class Bypasses(NamedTuple):
    # For each of the arcs asked about:
    saving: Floats
    drained: Indices  # the top of the branch that saves most, or the root if there is none
    unrivalled: Flags  # whether no better bypass passes any of its nodes
    # For each node, of the best bypass that passes it or leaves it idle:
    best: Indices  # its place among those arcs, or NONE
    best_saving: Floats
    new_flow: Floats
    new_arc: Indices
    # And of the best that ends at it:
    incoming_saving: Floats
    incoming_flow: Floats


def price_bypasses(network: Network, twin: Indices, tree: Branches, arcs: Indices) -> Bypasses:
    """``twin`` holds each arc's arc back."""
    nodes = len(network.w)
    found = Bypasses(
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
    _price_all(network, twin, tree, arcs, found)
    return found


@kernel
def _price_all(network: Network, twin: Indices, tree: Branches, arcs: Indices, found: Bypasses) -> None:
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
    """Draining a flow F costs ``fixed + F·per_flow``, where both grow as the path is turned round."""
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
def _tell_nodes(network: Network, twin: Indices, tree: Branches, arc: int, place: int, found: Bypasses) -> None:
    """Those on the turned path, the idle ones that it opens, and those that it leaves idle."""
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
def _offer(found: Bypasses, place: int, node: int, flow: float, arc: int) -> None:
    if found.saving[place] > found.best_saving[node]:
        found.best[node], found.best_saving[node] = place, found.saving[place]
        found.new_flow[node], found.new_arc[node] = flow, arc
