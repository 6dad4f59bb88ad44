"""The optimum for a handful of sources, by Dreyfus and Wagner's recursion over their subsets.

``cost[S, v]`` is the least for which the sources S can be gathered at node v. They arrive over one arc, at
``C + w(S)·D``, or in two groups. The table has 2^sources × nodes cells, and is built only up to ``MAX_CELLS``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, positions
from cdpg_pyg.solver.bounds.dual import EPSILON

MAX_CELLS = 2**24  # 200 MB
MAX_SOURCES = 24
CELLS_PER_SLICE = 20_000


class Table(NamedTuple):
    """For some nodes of a network, which start with the root and have no arcs to others."""

    cost: Floats  # by subset, and then by a node's place among them
    via: Indices  # the arc over which the subset arrives, or NONE
    place: Indices  # by node of the network
    heap: Heap


def new_table(nodes: int, cells: int) -> Table:
    return Table(np.empty(cells), np.empty(cells, np.int32), np.zeros(nodes, np.int32), new_heap(nodes))


def subset_work(nodes: Any, arcs: Any, sources: Any) -> Any:
    """What the recursion would take, for counts or arrays of them. It is infinite beyond the limit."""
    sources = np.minimum(sources, MAX_SOURCES)
    work = 3.0**sources * (nodes + 20) / 40 + 2.0**sources * (10 * nodes + arcs)
    return np.where(2.0**sources * nodes <= MAX_CELLS, work, np.inf)


def solve_by_subsets(network: Network, stop: Callable[[], bool]) -> tuple[float, Indices] | None:
    """A bound within rounding of the optimum, and arcs that hold an optimal tree. None if stopped."""
    sources, nodes = int(np.count_nonzero(network.w)), np.arange(len(network.w), dtype=np.int32)
    table, filled = new_table(len(nodes), len(nodes) << sources), 1
    while filled < 2**sources:
        if stop():
            return None
        filled = fill_table(network, table, nodes, filled, filled + 1 + CELLS_PER_SLICE // len(nodes))
    used = np.zeros(len(network.head), bool)
    optimum = trace_table(network, table, nodes, filled - 1, used)
    return optimum * (1 - 8 * EPSILON * len(nodes) * sources), positions(used)


@kernel
def fill_table(network: Network, table: Table, nodes: Indices, first: int, end: int) -> int:
    """Fill in the subsets from ``first`` up to ``end``, or as many as there are. Return the next one."""
    size, sources, source_at = len(nodes), 0, np.empty(MAX_SOURCES, np.int32)
    for place, node in enumerate(nodes):
        table.place[node] = place
        if network.w[node] > 0:
            source_at[sources], sources = place, sources + 1
    end = min(end, 1 << sources)
    for subset in range(first, end):
        cost, via = table.cost[subset * size : (subset + 1) * size], table.via[subset * size : (subset + 1) * size]
        demand = 0.0
        for place in range(size):
            cost[place], via[place] = np.inf, NONE
        for bit in range(sources):
            demand += network.w[nodes[source_at[bit]]] if subset >> bit & 1 else 0.0
            if subset == 1 << bit:
                cost[source_at[bit]] = 0.0
        part = (subset - 1) & subset
        while part > subset ^ part:
            one, other = table.cost[part * size :], table.cost[(subset ^ part) * size :]
            for place in range(size):
                cost[place] = min(cost[place], one[place] + other[place])
            part = (part - 1) & subset
        for place in range(size):
            if cost[place] < np.inf:
                push(table.heap, place, cost[place])
        while table.heap.size[0]:
            place = pop(table.heap)
            for arc in range(network.out_start[nodes[place]], network.out_start[nodes[place] + 1]):
                head = table.place[network.head[arc]]
                through = cost[place] + network.C[arc] + demand * network.D[arc]
                if through < cost[head]:
                    cost[head], via[head] = through, arc
                    push(table.heap, head, through)
    return end


@kernel
def trace_table(network: Network, table: Table, nodes: Indices, all_sources: int, used: Flags) -> float:
    """Mark the arcs of the optimum, and return its cost."""
    size, pending, waiting = len(nodes), np.zeros((MAX_SOURCES + 1, 2), np.int64), 1
    pending[0, 0] = all_sources
    while waiting:
        waiting -= 1
        subset, place = pending[waiting, 0], pending[waiting, 1]
        while table.via[subset * size + place] != NONE:
            arc = table.via[subset * size + place]
            used[arc], place = True, table.place[network.tail[arc]]
        best, least, part = 0, np.inf, (subset - 1) & subset
        while part > subset ^ part:
            both = table.cost[part * size + place] + table.cost[(subset ^ part) * size + place]
            if both < least:
                best, least = part, both
            part = (part - 1) & subset
        if best:
            pending[waiting, 0], pending[waiting + 1, 0] = best, subset ^ best
            pending[waiting, 1] = pending[waiting + 1, 1] = place
            waiting += 2
    return table.cost[all_sources * size]
