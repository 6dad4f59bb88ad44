"""Sending all demand to the root through arcs with capacities, split at will: push-relabel, in waves.

A wave pushes the excess of all nodes together, so a street of any length takes a few. Augmenting paths, as in
SciPy, take a phase for each distance from the root, and cannot be stopped.
"""

from collections.abc import Callable

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, positions

LEAST_WAVES, MOST_SCANS = 200, 100_000_000  # it gives up after both, so its time grows only with the arcs
FIRST_SCANS = 1_000_000  # that are granted even to a run that has ended
_OVERHEAD = 2_000  # of a wave, in scans


def cut_off_nodes(network: Network, capacity: Floats, stop: Callable[[], bool]) -> Flags:
    """Nodes whose demand exceeds what the arcs out of them carry: none if all arrives, or if it gives up early."""
    flow, excess, root = np.zeros(len(capacity)), network.w.copy(), np.full(1, ROOT, np.int32)
    scans = len(capacity) + len(excess) + _OVERHEAD
    for wave in range(max(LEAST_WAVES, MOST_SCANS // scans)):
        level, order = breadth_first(network, root, flow > 0, flow < capacity)
        if not excess[order[1:]].any() or (wave * scans > FIRST_SCANS and stop()):
            break
        _push(network, capacity, flow, excess, level, order)
    stuck = positions((excess > 0) & (level == NONE))
    return breadth_first(network, stuck, flow < capacity, flow > 0)[0] != NONE


@kernel
def breadth_first(network: Network, starts: Indices, along: Flags, against: Flags) -> tuple[Indices, Indices]:
    """Each node's hops from the starts, or ``NONE``, and the nodes reached in that order. The flags say which arcs
    may be passed in their direction, and which against it."""
    level, order = np.full(len(network.w), NONE, np.int32), np.empty(len(network.w), np.int32)
    done = size = 0
    for node in starts:
        level[node], order[size] = 0, node
        size += 1
    while done < size:
        node = order[done]
        done += 1
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            if along[arc] and level[network.head[arc]] == NONE:
                level[network.head[arc]], order[size] = level[node] + 1, network.head[arc]
                size += 1
        for arc in network.in_arc[network.in_start[node] : network.in_start[node + 1]]:
            if against[arc] and level[network.tail[arc]] == NONE:
                level[network.tail[arc]], order[size] = level[node] + 1, network.tail[arc]
                size += 1
    return level, order[:size]


@kernel
def _push(
    network: Network, capacity: Floats, flow: Floats, excess: Floats, level: Indices, order: Indices
) -> None:
    """Far to near, each node passes on what it can to the level below."""
    for place in range(len(order) - 1, 0, -1):
        node = order[place]
        for arc in network.in_arc[network.in_start[node] : network.in_start[node + 1]]:
            if level[network.tail[arc]] == level[node] - 1:
                amount = min(excess[node], flow[arc])
                flow[arc] -= amount
                excess[node] -= amount
                excess[network.tail[arc]] += amount
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            if level[network.head[arc]] == level[node] - 1:
                room = capacity[arc] - flow[arc]
                amount = min(excess[node], room)
                flow[arc] = capacity[arc] if amount == room else flow[arc] + amount  # so that full is exact
                excess[node] -= amount
                excess[network.head[arc]] += amount
