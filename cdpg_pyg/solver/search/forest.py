"""A tree that local search edits in place, with undo.

Between moves it is one pruned tree. During a move, parts that were cut off are orphans, each with a top that
has no parent. A junction without parent and children is free. Every edit returns the change in the sum of
``C + flow·D`` over the linked arcs. Whether a node is in use depends on counts alone, never on a rounded flow.
"""

from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, twins
from cdpg_pyg.graph.tree import flows, prune

# Records keep a node's fields on the same cache lines, and a kernel's arguments few.
NODE = np.dtype(
    [
        ("parent", "i4"),
        ("parent_arc", "i4"),
        ("step", "f8"),  # the D of parent_arc
        ("distance", "f8"),  # to the root; valid while `measured` equals the state's `stamp`
        ("measured", "i8"),
        ("shortest", "f8"),  # the D-distance along the shortest path
        ("flow", "f8"),
        ("is_source", "i4"),
        ("children", "i4"),
        ("first_child", "i4"),
        ("next_sibling", "i4"),
        ("previous_sibling", "i4"),
        ("first_arc", "i4"),
        ("end_arc", "i4"),
        ("via", "i4"),  # path search: the arc that reached it, at the cost `label`, if `labelled` is `stamp`
        ("label", "f8"),
        ("labelled", "i8"),
        ("estimate", "f8"),  # for an orphan's top: the distance that it expects to get
        ("saved", "i8"),  # the last move in which it was written to the journal
    ],
    align=True,
)
ARC = np.dtype([("head", "i4"), ("tail", "i4"), ("twin", "i4"), ("C", "f8"), ("D", "f8")], align=True)
ENTRY = np.dtype([("node", "i4"), ("parent_arc", "i4"), ("flow", "f8")], align=True)
STATE = np.dtype([("stamp", "i8"), ("move", "i8"), ("entries", "i8"), ("work", "i8"), ("random", "u8")])


class Forest(NamedTuple):
    node: Any  # NODE records
    arc: Any  # ARC records; `twin` is the arc back, or NONE
    journal: Any  # ENTRY records: how the nodes that this move has touched were before it
    state: Any  # one STATE record


def new_forest(network: Network, shortest: Floats, tree: Indices, seed: int, turnable: bool = True) -> Forest:
    """``shortest`` holds the shortest D-distances to the root. Only a ``turnable`` forest can re-root."""
    tree = prune(network, tree)
    node, arc = np.zeros(len(network.w), NODE), np.empty(len(network.head), ARC)
    node["parent"] = node["parent_arc"] = node["first_child"] = NONE
    node["flow"], node["shortest"], node["is_source"] = flows(network, tree), shortest, network.w > 0
    node["is_source"][ROOT] = True  # like a source, it is never pruned
    node["first_arc"], node["end_arc"] = network.out_start[:-1], network.out_start[1:]
    arc["head"], arc["tail"], arc["C"], arc["D"] = network.head, network.tail, network.C, network.D
    arc["twin"] = twins(network) if turnable else NONE
    state = np.array([(1, 1, 0, 0, seed)], STATE)
    forest = Forest(node, arc, np.empty(len(node), ENTRY), state)
    _plant(forest, tree)
    return forest


@kernel
def _plant(forest: Forest, tree: Indices) -> None:
    for node in range(len(tree)):
        _point(forest, node, tree[node])


@inline
def is_free(node: Any) -> bool:
    return node.parent == NONE and node.children == 0 and not node.is_source


@inline
def is_key(node: Any) -> bool:
    """Whether it stays in use when it loses a child. The others lie inside key paths."""
    return node.is_source != 0 or node.children > 1


@inline
def _point(forest: Forest, index: int, arc: int) -> None:
    """Set a parent, and keep the lists of children right."""
    nodes = forest.node
    node = nodes[index]
    if node.parent != NONE:
        nodes[node.parent].children -= 1
        if node.previous_sibling == NONE:
            nodes[node.parent].first_child = node.next_sibling
        else:
            nodes[node.previous_sibling].next_sibling = node.next_sibling
        if node.next_sibling != NONE:
            nodes[node.next_sibling].previous_sibling = node.previous_sibling
    node.parent_arc, node.parent = arc, NONE
    if arc != NONE:
        node.parent, node.step = forest.arc[arc].head, forest.arc[arc].D
        parent = nodes[node.parent]
        node.previous_sibling, node.next_sibling = NONE, parent.first_child
        if parent.first_child != NONE:
            nodes[parent.first_child].previous_sibling = index
        parent.first_child = index
        parent.children += 1


@inline
def _save(forest: Forest, index: int) -> None:
    node, state = forest.node[index], forest.state[0]
    state.work += 1
    if node.saved != state.move:
        node.saved = state.move
        entry = forest.journal[state.entries]
        entry.node, entry.parent_arc, entry.flow = index, node.parent_arc, node.flow
        state.entries += 1


@inline
def commit(forest: Forest) -> None:
    forest.state[0].move += 1
    forest.state[0].entries = 0


@routine
def undo(forest: Forest) -> None:
    """Return to the last ``commit``."""
    for place in range(forest.state[0].entries):
        entry = forest.journal[place]
        forest.node[entry.node].flow = entry.flow
        if forest.node[entry.node].parent_arc != entry.parent_arc:
            _point(forest, entry.node, entry.parent_arc)
    commit(forest)


@inline
def _send(forest: Forest, index: int, flow: float) -> float:
    """Add flow from a node up to its top."""
    length = 0.0
    while True:
        _save(forest, index)
        node = forest.node[index]
        node.flow = max(node.flow + flow, 0.0)  # rounded below 0, it would make a closed node the best parent
        if node.parent == NONE:
            return flow * length
        length += node.step
        index = node.parent


@routine
def link(forest: Forest, arc: int) -> float:
    """Hang an orphan's top on the head of one of its arcs."""
    edge = forest.arc[arc]
    flow = forest.node[edge.tail].flow
    _save(forest, edge.tail)
    _point(forest, edge.tail, arc)
    return edge.C + flow * edge.D + _send(forest, edge.head, flow)


@routine
def cut(forest: Forest, index: int) -> float:
    """Make a node an orphan's top, and free the junctions above that served only it."""
    flow, change = forest.node[index].flow, 0.0
    while True:
        node = forest.node[index]
        change -= forest.arc[node.parent_arc].C + flow * node.step
        _save(forest, index)
        above = node.parent
        _point(forest, index, NONE)
        index, node = above, forest.node[above]
        if node.is_source or node.children:
            return change + _send(forest, index, -flow)
        _save(forest, index)
        node.flow = 0.0
        if node.parent == NONE:
            return change


@inline
def turning_cost(forest: Forest, child: Any, flow: float) -> float:
    """What it costs to turn a node's arc round, in an orphan that sends ``flow``."""
    arc = forest.arc[child.parent_arc]
    if arc.twin == NONE:
        return np.inf
    twin = forest.arc[arc.twin]
    return twin.C - arc.C + (flow - child.flow) * twin.D - child.flow * arc.D


@routine
def make_top(forest: Forest, top: int, index: int) -> float:
    """Re-root an orphan at one of its nodes. Its ``top`` must be a key node."""
    flow, change = forest.node[top].flow, 0.0
    arc_down, flow_down = NONE, flow
    while True:
        node = forest.node[index]
        _save(forest, index)
        above, arc_up, flow_up = node.parent, node.parent_arc, node.flow
        if index != top:
            change += turning_cost(forest, node, flow)
        _point(forest, index, arc_down)
        node.flow = flow_down
        if index == top:
            return change
        index, arc_down, flow_down = above, forest.arc[arc_up].twin, max(flow - flow_up, 0.0)


@inline
def new_stamp(forest: Forest) -> None:
    """Forget all measured distances and labels."""
    forest.state[0].stamp += 1
    root = forest.node[ROOT]
    root.distance, root.measured = 0.0, forest.state[0].stamp


@inline
def close(forest: Forest, node: Any) -> None:
    """Until the next stamp, put a node and all below it out of reach."""
    node.distance, node.measured = np.inf, forest.state[0].stamp


@inline
def measure(forest: Forest, index: int) -> float:
    """A node's distance to the root along the tree. Under one stamp, each arc is walked at most twice."""
    state, distance = forest.state[0], 0.0
    node = forest.node[index]
    while node.measured != state.stamp and node.parent != NONE:
        distance += node.step
        node = forest.node[node.parent]
    distance += node.distance if node.measured == state.stamp else node.estimate
    node, left = forest.node[index], distance
    while node.measured != state.stamp and node.parent != NONE:
        node.distance, node.measured = left, state.stamp
        left -= node.step
        node = forest.node[node.parent]
        state.work += 1
    return distance
