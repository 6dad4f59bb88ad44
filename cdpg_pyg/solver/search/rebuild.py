"""Moves that take a small part of the tree apart and rebuild it with shortest paths.

Each returns its change in J, or infinity if it gave up, and leaves it to the caller to commit or undo.
"""

import numpy as np

from cdpg_pyg.graph.jit import inline, routine
from cdpg_pyg.graph.network import NONE, ROOT, Network
from cdpg_pyg.solver.search.chance import below, uniform
from cdpg_pyg.solver.search.forest import Forest, cut, is_free, is_key, measure, new_stamp
from cdpg_pyg.solver.search.reconnect import PathQuery, Scratch, reconnect
from cdpg_pyg.solver.search.rehang import best_cut, move_subtree


@inline
def _wander(forest: Forest, index: int) -> int:
    """A node some random steps away, mostly few. It is never the root."""
    for _ in range(int(16 ** uniform(forest))):
        node = forest.node[index]
        if node.end_arc > node.first_arc:
            head = forest.arc[node.first_arc + below(forest, node.end_arc - node.first_arc)].head
            index = index if head == ROOT else head
    return index


@routine
def _orphan(forest: Forest, scratch: Scratch, count: int, index: int) -> int:
    """List a node as one to be cut off, with its present distance as its estimate."""
    if forest.node[index].parent == NONE or count == len(scratch.orphans):
        return count
    forest.node[index].estimate = measure(forest, index)
    scratch.orphans[count] = index
    return count + 1


@routine
def _cut_orphans(forest: Forest, scratch: Scratch, count: int) -> tuple[int, float]:
    """Cut the listed nodes off, free what hangs loose, and list the tops that remain, shuffled."""
    change, tops = 0.0, 0
    for place in range(count):
        if forest.node[scratch.orphans[place]].parent != NONE:
            change += cut(forest, scratch.orphans[place])
    for place in range(count):
        index = scratch.orphans[place]
        node = forest.node[index]
        while node.children == 1 and not node.is_source:
            index, estimate = node.first_child, node.estimate
            node = forest.node[index]
            node.estimate = estimate + node.step
            change += cut(forest, index)
        if not is_free(node):
            other = below(forest, tops + 1)
            scratch.orphans[tops] = scratch.orphans[other]
            scratch.orphans[other] = index
            tops += 1
    return tops, change


@routine
def _adopt_orphans(forest: Forest, scratch: Scratch, count: int, budget: float, noise: float) -> float:
    """Reconnect the listed tops in turn, giving up once they cannot stay within the budget."""
    change = 0.0
    starts = int(2 * 128 ** uniform(forest))
    for place in range(count):
        top = forest.node[scratch.orphans[place]]
        if top.parent != NONE or is_free(top):
            continue
        limit = budget - change
        for later in range(place + 1, count):
            other = forest.node[scratch.orphans[later]]
            limit -= other.flow * other.shortest if other.parent == NONE else 0.0
        forest.state[0].work += count - place
        change += reconnect(
            forest, scratch, PathQuery(np.int64(scratch.orphans[place]), top.flow, limit, starts, noise)
        )
        if change == np.inf:
            break
    return change


@routine
def exchange_paths(
    forest: Forest, scratch: Scratch, index: int, paths: int, allowance: float, noise: float
) -> float:
    """Key-path exchange: replace the key path through a node, and up to ``paths - 1`` others near it."""
    new_stamp(forest)
    count = _orphan(forest, scratch, 0, index)
    for _ in range(paths - 1):
        count = _orphan(forest, scratch, count, _wander(forest, index))
    count, change = _cut_orphans(forest, scratch, count)
    return change + _adopt_orphans(forest, scratch, count, allowance - change, noise)


@routine
def _lead(forest: Forest, scratch: Scratch, index: int, flow: float, limit: float, noise: float) -> float:
    """Give any node the path that would be best for ``flow``, so that others may follow it."""
    change = cut(forest, index) if forest.node[index].parent != NONE else 0.0
    return change + reconnect(forest, scratch, PathQuery(np.int64(index), flow, limit - change, 1, noise))


@inline
def _drop_if_idle(forest: Forest, index: int) -> float:
    node = forest.node[index]
    return cut(forest, index) if node.parent != NONE and node.children == 0 and not node.is_source else 0.0


@routine
def eliminate_vertex(
    forest: Forest, scratch: Scratch, index: int, relocate: bool, allowance: float, noise: float
) -> float:
    """Key-vertex elimination: take out all key paths at a branching. A node nearby may take its place."""
    while forest.node[index].parent != ROOT and (
        forest.node[index].children == 0 or not is_key(forest.node[index])
    ):
        index = forest.node[index].parent
        forest.state[0].work += 1
    new_stamp(forest)
    node, flow = forest.node[index], forest.node[index].flow
    count, child = _orphan(forest, scratch, 0, index), node.first_child
    while child != NONE:
        count, child = _orphan(forest, scratch, count, child), forest.node[child].next_sibling
    successor = _wander(forest, index)
    if relocate:
        count = _orphan(forest, scratch, count, successor)
    count, change = _cut_orphans(forest, scratch, count)
    if relocate or uniform(forest) < 0.5:  # then orphans may not gather on their own
        for place in range(count):
            forest.node[scratch.orphans[place]].estimate = np.inf
    if relocate:
        change += _lead(forest, scratch, successor, flow, allowance - change, noise)
    if change < np.inf:
        change += _adopt_orphans(forest, scratch, count, allowance - change, noise)
    return change + _drop_if_idle(forest, successor)


@routine
def insert_junction(forest: Forest, network: Network, scratch: Scratch, index: int, noise: float) -> float:
    """Junction insertion: give a node near this one a path fit for a trunk, and let its neighbours move to it."""
    junction = _wander(forest, index)
    while forest.node[index].parent != ROOT and uniform(forest) < 0.7:
        index = forest.node[index].parent
    change = _lead(forest, scratch, junction, forest.node[index].flow, np.inf, noise)
    if change == np.inf:
        return change
    new_stamp(forest)
    measure(forest, junction)
    first, entries = network.in_start[junction], network.in_start[junction + 1] - network.in_start[junction]
    offset = below(forest, entries)
    forest.node[junction].children += 1  # a stand-in, or it would be pruned when its only child moves
    for entry in range(entries):
        arc = network.in_arc[first + (entry + offset) % entries]
        forest.state[0].work += 2
        if forest.node[forest.arc[arc].tail].parent not in (NONE, junction):
            top, gain = best_cut(forest, arc)
            if top != NONE:
                move_subtree(forest, top, arc)
                change += gain
    forest.node[junction].children -= 1
    return change + _drop_if_idle(forest, junction)
