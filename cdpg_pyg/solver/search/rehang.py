"""Cut a subtree off, re-root it at one of its nodes, and hang it on a neighbour outside it."""

import numpy as np

from cdpg_pyg.graph.jit import inline, routine
from cdpg_pyg.graph.network import NONE, ROOT
from cdpg_pyg.solver.search.chance import LARGEST_GUMBEL, gumbel, uniform
from cdpg_pyg.solver.search.forest import (
    Forest,
    close,
    cut,
    is_free,
    is_key,
    link,
    make_top,
    measure,
    new_stamp,
    turning_cost,
)

CLIMB_CHANCE = 0.5


@inline
def _saving_of_cut(forest: Forest, index: int, top: int) -> float:
    """What is saved by cutting above ``top`` and re-rooting at ``index``. It closes the nodes that go."""
    flow, saving = forest.node[top].flow, 0.0
    while index != top:
        saving -= turning_cost(forest, forest.node[index], flow)
        index = forest.node[index].parent
    node = forest.node[top]
    while True:
        close(forest, node)
        saving += forest.arc[node.parent_arc].C + flow * node.step
        if is_key(forest.node[node.parent]):
            return saving + flow * measure(forest, node.parent)
        node = forest.node[node.parent]


@inline
def move_subtree(forest: Forest, top: int, arc: int) -> float:
    return cut(forest, top) + make_top(forest, top, forest.arc[arc].tail) + link(forest, arc)


@routine
def rehang(forest: Forest, index: int, temperature: float) -> float:
    """Cut at or above a node, and choose its new arc by heat bath. Return the predicted change in J."""
    top = index
    while uniform(forest) < CLIMB_CHANCE:
        above = forest.node[top].parent
        while not is_key(forest.node[above]):
            above = forest.node[above].parent
            forest.state[0].work += 1
        if above == ROOT:
            break
        top = above
    new_stamp(forest)
    node, flow = forest.node[index], forest.node[top].flow
    saving = _saving_of_cut(forest, index, top)
    chosen, change, least = NONE, 0.0, saving - temperature * gumbel(forest)
    margin = flow * node.shortest - temperature * LARGEST_GUMBEL
    for arc in range(node.first_arc, node.end_arc):
        edge = forest.arc[arc]
        if edge.C + margin >= least:  # the arcs are sorted by C
            break
        forest.state[0].work += 1
        head, luck = forest.node[edge.head], temperature * gumbel(forest)
        if (
            edge.C + flow * (edge.D + head.shortest) - luck < least
            and not is_free(head)
            and arc != node.parent_arc
        ):
            cost = edge.C + flow * (edge.D + measure(forest, edge.head))
            if cost - luck < least:
                chosen, change, least = arc, cost - saving, cost - luck
    if chosen != NONE:
        move_subtree(forest, top, chosen)
    return change


@routine
def best_cut(forest: Forest, arc: int) -> tuple[int, float]:
    """For a new arc, the node above its tail whose arc it best replaces, and the change in J if below 0.

    Only the head may have been measured since the last stamp. That marks its path to the root.
    """
    edge, stamp = forest.arc[arc], forest.state[0].stamp
    # Turning the path round, and the new way to the root, cost `fixed + flow * per_flow` in all.
    fixed, per_flow = edge.C, edge.D + forest.node[edge.head].distance
    index, distance = edge.tail, 0.0
    while forest.node[index].measured != stamp:
        distance += forest.node[index].step
        index = forest.node[index].parent
        forest.state[0].work += 1
    meeting, index = index, edge.tail
    distance += forest.node[meeting].distance
    best, least = NONE, 0.0
    top, change = NONE, np.inf
    while index != meeting:
        node = forest.node[index]
        old = forest.arc[node.parent_arc]
        if index == edge.tail or is_key(node):
            top, change = index, fixed + node.flow * (per_flow - distance)
        change -= old.C
        if change < least:
            best, least = top, change
        if old.twin == NONE:
            fixed = np.inf
        else:
            twin = forest.arc[old.twin]
            fixed += twin.C - old.C - node.flow * (twin.D + old.D)
            per_flow += twin.D
        index, distance = node.parent, distance - old.D
    return best, least
