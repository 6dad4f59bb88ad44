"""Lead an orphan back to the tree by the cheapest path through free nodes, under ``C + flow·D``."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, clear, pop, push
from cdpg_pyg.graph.jit import inline, routine
from cdpg_pyg.graph.network import NONE, Indices
from cdpg_pyg.solver.search.chance import uniform
from cdpg_pyg.solver.search.forest import (
    Forest,
    close,
    is_free,
    link,
    make_top,
    measure,
    new_stamp,
    turning_cost,
)


class Scratch(NamedTuple):
    heap: Heap
    queue: Indices
    orphans: Indices


class PathQuery(NamedTuple):
    top: np.int64
    flow: float  # the flow to plan for
    limit: float  # the most that the way to the root may cost
    starts: int  # at how many of the orphan's nodes the path may start
    noise: float  # each C is seen lower by up to this share


@routine
def reconnect(forest: Forest, scratch: Scratch, query: PathQuery) -> float:
    """Return the change in cost, or infinity if there is no path within the limit.

    The path may also end at another orphan, which is taken at its estimated distance.
    """
    new_stamp(forest)
    close(forest, forest.node[query.top])
    _queue_starts(forest, scratch, query)
    arc = _search(forest, scratch.heap, query)
    clear(scratch.heap)
    if arc == NONE:
        return np.inf
    length = 0
    while arc != NONE:
        scratch.queue[length] = arc
        length += 1
        arc = forest.node[forest.arc[arc].tail].via
    change = make_top(forest, int(query.top), forest.arc[scratch.queue[length - 1]].tail)
    for place in range(length - 1, -1, -1):
        change += link(forest, scratch.queue[place])
    return change


@inline
def _queue_starts(forest: Forest, scratch: Scratch, query: PathQuery) -> None:
    """Label the orphan's nodes, from its top down, with the cost of re-rooting it there."""
    top = forest.node[query.top]
    top.label, top.via, top.labelled = 0.0, NONE, forest.state[0].stamp
    scratch.queue[0] = query.top
    done, queued = 0, 1
    while done < queued:
        index = scratch.queue[done]
        done += 1
        node = forest.node[index]
        push(scratch.heap, index, node.label + query.flow * node.shortest)
        index = node.first_child
        while index != NONE and queued < query.starts:
            child = forest.node[index]
            child.label, child.via = node.label + turning_cost(forest, child, top.flow), NONE
            child.labelled = forest.state[0].stamp
            if child.label + query.flow * child.shortest < query.limit:
                scratch.queue[queued] = index
                queued += 1
            index = child.next_sibling
            forest.state[0].work += 1


@inline
def _search(forest: Forest, heap: Heap, query: PathQuery) -> int:
    """A* search, guided by the shortest distances. Return the path's last arc."""
    state, flow = forest.state[0], query.flow
    last, least = NONE, query.limit
    while heap.size[0] and heap.key[0] < least:
        node = forest.node[pop(heap)]
        label, node.label = node.label, -np.inf  # settled: rounding cannot reopen it
        state.work += 8
        for arc in range(node.first_arc, node.end_arc):
            edge = forest.arc[arc]
            if label + edge.C * (1 - query.noise) + flow * node.shortest >= least:  # the arcs are sorted by C
                break
            state.work += 1
            head = forest.node[edge.head]
            cost = label + edge.C * (1 - query.noise * uniform(forest)) + flow * edge.D
            if cost + flow * head.shortest >= least:
                continue
            if not is_free(head):
                cost += flow * measure(forest, edge.head)
                if cost < least:
                    last, least = arc, cost
            elif head.labelled != state.stamp or cost < head.label:
                head.label, head.via, head.labelled = cost, arc, state.stamp
                push(heap, edge.head, cost + flow * head.shortest)
    return last
