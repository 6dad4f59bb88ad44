"""Dominance: an arc goes if another way is no dearer for every flow that it could carry."""

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import MOST_PARALLEL, NONE, Flags, Floats, Network
from cdpg_pyg.graph.paths import Paths, shortest_paths
from cdpg_pyg.graph.subnetworks import component_labels
from cdpg_pyg.solver.bounds.dual import EPSILON
from cdpg_pyg.solver.presolve.edit import Edit


def drop_parallel_arcs(network: Network, edit: Edit) -> None:
    """An arc carries at least its tail's demand, and at most its component's."""
    component = component_labels(network)
    demand = np.bincount(component, network.w).astype(np.float64)
    _drop_parallel(network, edit, demand[component] * (1 + EPSILON * len(component)))


def drop_long_ways(network: Network, edit: Edit, eligible: Flags) -> None:
    """An arc goes if its tail could build the whole of its shortest path for less."""
    if eligible[1:].any():
        _drop_long_ways(network, edit, shortest_paths(network, network.D))
        edit.dropped[~eligible[network.tail]] = False


@kernel
def _drop_parallel(network: Network, edit: Edit, most_flow: Floats) -> None:
    latest, earlier = np.full(len(network.w), NONE, np.int32), np.empty(len(network.head), np.int32)
    C, D = network.C, network.D
    for node in range(len(network.w)):
        least, most, first = network.w[node], most_flow[node], network.out_start[node]
        for arc in range(first, network.out_start[node + 1]):
            other = earlier[arc] = latest[network.head[arc]]
            for _ in range(MOST_PARALLEL):
                if other < first or edit.dropped[arc]:
                    break
                light = (C[arc] + least * D[arc]) - (C[other] + least * D[other])
                heavy = (C[arc] + most * D[arc]) - (C[other] + most * D[other])
                if not edit.dropped[other]:
                    edit.dropped[arc] = light >= 0 and heavy >= 0
                    edit.dropped[other] = light <= 0 and heavy <= 0 and not edit.dropped[arc]
                other = earlier[other]
            if not edit.dropped[arc]:
                latest[network.head[arc]] = arc


@kernel
def _drop_long_ways(network: Network, edit: Edit, paths: Paths) -> None:
    """Moving a whole path onto the shortest lengthens no source's way, and each source on it saves an arc."""
    regret = np.zeros(len(network.w))  # the most that this adds to the construction, from each node on
    for node in paths.order[1:]:
        shortest, arcs = paths.parent_arc[node], range(network.out_start[node], network.out_start[node + 1])
        instead = network.C[shortest] + regret[network.head[shortest]]
        cheapest, demand = np.inf, network.w[node]
        for arc in arcs:
            cheapest = min(cheapest, network.C[arc])
            way = network.C[arc] + demand * (network.D[arc] + paths.distance[network.head[arc]])
            edit.dropped[arc] = arc != shortest and way >= instead + demand * paths.distance[node]
        regret[node] = regret[network.head[shortest]] + (network.C[shortest] - (cheapest if demand > 0 else 0.0))
