"""Partition crossover: take from another tree each of its differences that is a gain, and leave the rest."""

import numpy as np

from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Indices, group_by
from cdpg_pyg.solver.search.forest import Forest, commit, cut, is_free, link, undo


def adopt_changes(forest: Forest, nodes: Indices, old: Indices, new: Indices) -> float:
    """Try to move ``nodes``, which are sorted, from their ``old`` arcs to their ``new`` ones. Return the change
    in J. The forest may have moved on since ``old``: each group of changes is evaluated on it as it is now."""
    if not len(nodes):
        return 0.0
    # Changes belong together where one node is, or was, the parent of another.
    arcs = np.concatenate([old, new])
    child = np.tile(np.arange(1, len(nodes) + 1, dtype=np.int32), 2)
    head = forest.arc["head"][arcs]
    place = np.minimum(np.searchsorted(nodes, head), len(nodes) - 1)
    parent = np.where((arcs != NONE) & (nodes[place] == head), place + 1, ROOT).astype(np.int32)
    start, members = group_by(components_without_root(child, parent, len(nodes) + 1)[1:].copy(), len(nodes) + 1)
    wanted = forest.node["parent_arc"].copy()
    wanted[nodes] = new
    return _adopt_groups(forest, wanted, nodes[members], np.unique(start))


def cross_with(forest: Forest, tree: Indices) -> float:
    """``adopt_changes`` all that a pruned tree does otherwise."""
    own = forest.node["parent_arc"]
    nodes = np.flatnonzero(own != tree).astype(np.int32)
    return adopt_changes(forest, nodes, own[nodes], tree[nodes])


@kernel
def _adopt_groups(forest: Forest, wanted: Indices, nodes: Indices, start: Indices) -> float:
    """Each group, twice since one may open the way for another, and then all that is left at once."""
    total, groups = 0.0, len(start) - 1
    for attempt in range(2 * groups + 1):
        group = attempt % groups
        change = _rewire(forest, wanted, nodes[start[group] : start[group + 1]] if attempt < 2 * groups else nodes)
        if change <= 0:
            total += change
            commit(forest)
        else:
            undo(forest)
    return total


@routine
def _rewire(forest: Forest, wanted: Indices, nodes: Indices) -> float:
    """Return the change in J, or infinity if the result would be no tree."""
    change = 0.0
    for index in nodes:
        if forest.node[index].parent != NONE and forest.node[index].parent_arc != wanted[index]:
            change += cut(forest, index)
    for index in nodes:
        while index != ROOT and forest.node[index].parent == NONE and not is_free(forest.node[index]):
            if wanted[index] == NONE:
                return np.inf
            top = forest.arc[wanted[index]].head
            while forest.node[top].parent != NONE:
                top = forest.node[top].parent
            if top == index:
                return np.inf
            change += link(forest, wanted[index])
            index = top
    return change
