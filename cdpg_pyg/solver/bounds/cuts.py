"""Directed cuts: some arc must leave every set of nodes that holds a source and not the root."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network
from cdpg_pyg.solver.bounds.dual import Potentials

VIOLATION = 1e-4
CREEP = 1e-6  # added to every capacity, so that of the least cuts one with few arcs is found


class Cuts(NamedTuple):
    """Cut c has the arcs ``arc[start[c] : start[c + 1]]``."""

    start: Indices
    arc: Indices
    size: Indices  # one element: how many cuts there are


class _Search(NamedTuple):
    room: Floats  # by arc: the capacity that is left
    flow: Floats
    is_sink: Flags
    seen: np.ndarray  # by node: the number of the last search that reached it
    via: Indices  # the arc by which it did; ~arc for one taken backwards
    queue: Indices
    state: np.ndarray  # the number of the search, the nodes that it reached, and the arcs scanned by all


def _new_cuts(network: Network, entries: int) -> Cuts:
    most = len(network.head) + 4 * len(network.w)
    return Cuts(
        np.zeros(most + 1, np.int32), np.empty(entries + len(network.head), np.int32), np.zeros(1, np.int32)
    )


def level_cuts(network: Network, potentials: Potentials, entries: int) -> Cuts:
    """The sets through which dual ascent has gone, up to about so many entries."""
    source = np.repeat(np.arange(len(network.w)), np.diff(potentials.start))
    order = np.lexsort([-potentials.potential, source])
    cuts = _new_cuts(network, entries)
    _level_cuts(network, Potentials(potentials.start, potentials.node[order], potentials.potential[order]), cuts)
    return cuts


def violated_cuts(
    network: Network, built: Floats, sources: Indices, nested: int, entries: int
) -> tuple[Cuts, int]:
    """Up to ``nested`` for each source, by maximum flows within ``built``. Also return the arcs scanned."""
    nodes, cuts = len(network.w), _new_cuts(network, entries)
    via, queue = np.empty((2, nodes), np.int32)
    search = _Search(
        built.copy(),
        np.zeros(len(built)),
        np.arange(nodes) == ROOT,
        np.zeros(nodes, np.int64),
        via,
        queue,
        np.zeros(3, np.int64),
    )
    _separate(network, built, sources, nested, search, cuts)
    return cuts, int(search.state[2])


@routine
def _add_cut(network: Network, members: Indices, seen: np.ndarray, mark: int, cuts: Cuts) -> bool:
    size = cuts.start[cuts.size[0]]
    if cuts.size[0] + 1 == len(cuts.start) or size + len(network.head) > len(cuts.arc):
        return False
    for node in members:
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            if seen[network.head[arc]] != mark:
                cuts.arc[size], size = arc, size + 1
    cuts.size[0] += 1
    cuts.start[cuts.size[0]] = size
    return True


@kernel
def _level_cuts(network: Network, potentials: Potentials, cuts: Cuts) -> None:
    seen = np.zeros(len(network.w), np.int64)
    for source in range(len(network.w)):
        first, end, has_source = potentials.start[source], potentials.start[source + 1], False
        for entry in range(first, end):
            seen[potentials.node[entry]] = source
            has_source |= potentials.node[entry] == source
            below = potentials.potential[entry + 1] if entry + 1 < end else 0.0
            if has_source and entry > first and below < potentials.potential[entry] * (1 - 1e-9):
                _add_cut(network, potentials.node[first : entry + 1], seen, source, cuts)


@routine
def _find_path(network: Network, search: _Search, source: int, creep: float) -> int:
    """Breadth first, through what capacity is left. Return the sink that it reaches, or ``NONE``."""
    search.state[0] += 1
    mark, done, size = search.state[0], 0, 1
    search.seen[source], search.queue[0] = mark, source
    while done < size:
        node = search.queue[done]
        done += 1
        if search.is_sink[node]:
            return node
        search.state[2] += 2 * (network.out_start[node + 1] - network.out_start[node])
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head = network.head[arc]
            if search.seen[head] != mark and search.room[arc] + creep - search.flow[arc] > 1e-9:
                search.seen[head], search.via[head], search.queue[size], size = mark, arc, head, size + 1
        for arc in network.in_arc[network.in_start[node] : network.in_start[node + 1]]:
            tail = network.tail[arc]
            if search.seen[tail] != mark and search.flow[arc] > 1e-9:
                search.seen[tail], search.via[tail], search.queue[size], size = mark, ~arc, tail, size + 1
    search.state[1] = size
    return NONE


@routine
def _augment(network: Network, search: _Search, source: int, sink: int, creep: float, amount: float) -> float:
    for sending in range(2):
        node = sink
        while node != source:
            arc = search.via[node]
            if sending:
                search.flow[arc if arc >= 0 else ~arc] += amount if arc >= 0 else -amount
            else:
                amount = min(
                    amount, search.room[arc] + creep - search.flow[arc] if arc >= 0 else search.flow[~arc]
                )
            node = network.tail[arc] if arc >= 0 else network.head[~arc]
    return amount


@kernel
def _separate(network: Network, built: Floats, sources: Indices, nested: int, search: _Search, cuts: Cuts) -> None:
    """A source that has had its turn counts as a sink for the others, which keeps their searches short."""
    for source in sources:
        first, sent, creep = cuts.size[0], 0.0, 0.0
        while sent < 1 - VIOLATION and cuts.size[0] < first + nested:
            sink = _find_path(network, search, source, creep)
            if sink != NONE:
                sent += _augment(network, search, source, sink, creep, 1 - sent)
            elif creep == 0:
                creep = CREEP
            elif _add_cut(network, search.queue[: search.state[1]], search.seen, search.state[0], cuts):
                for arc in cuts.arc[cuts.start[cuts.size[0] - 1] : cuts.start[cuts.size[0]]]:
                    search.room[arc] = 1.0
            else:
                return
        for arc in cuts.arc[cuts.start[first] : cuts.start[cuts.size[0]]]:
            search.room[arc] = built[arc]
        for arc in range(len(built)):
            search.flow[arc] = 0.0
        search.is_sink[source] = True
        search.state[2] += len(built) // 16
