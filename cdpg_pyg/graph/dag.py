"""Acyclic graphs, laid out so that a sweep reads memory in order."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import Flags, Floats, Indices, Network, inverse
from cdpg_pyg.graph.paths import shortest_paths


class Dag(NamedTuple):
    """Arcs sorted by tail, with the nodes numbered near to far: every head is lower than its tail."""

    out_start: Indices
    head: Indices
    C: Floats
    D: Floats
    w: Floats
    node: Indices  # each node's number in the network
    arc: Indices  # and each arc's


def typical_flow(demand: float, nodes: int) -> float:
    """The paper's constant W = ‖w‖₁ / 2n."""
    return demand / (2 * nodes) if demand > 0 else 1.0


def acyclic_arcs(network: Network, flow: float | Floats) -> Flags:
    """The paper's mask: the arcs whose head Dijkstra's algorithm settles first, under ``C + flow·D``."""
    order = shortest_paths(network, network.C + flow * network.D).order
    rank = inverse(order, len(order))
    return rank[network.head] < rank[network.tail]


def build_dag(network: Network, order: Indices) -> Dag:
    """Keep the arcs that lead to a node earlier in ``order``, which lists every node."""
    out_start, head, arc = _descending_arcs(network, order, inverse(order, len(order)))
    return Dag(out_start, head, network.C[arc], network.D[arc], network.w[order], order, arc)


@kernel
def _descending_arcs(network: Network, order: Indices, rank: Indices) -> tuple[Indices, Indices, Indices]:
    out_start = np.zeros(len(order) + 1, np.int32)
    head, arcs = np.empty(len(network.head), np.int32), np.empty(len(network.head), np.int32)
    kept = 0
    for place, node in enumerate(order):
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            # Written always and kept by counting: a branch here would be mispredicted half of the time.
            head[kept], arcs[kept] = rank[network.head[arc]], arc
            kept += head[kept] < place
        out_start[place + 1] = kept
    return out_start, head[:kept], arcs[:kept]


@kernel
def topological_order(network: Network) -> Indices:
    """Order the nodes so that every head comes before its tail. Those that lead to a cycle are left out."""
    nodes = len(network.w)
    waiting, order = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    placed = 0
    for node in range(nodes):
        waiting[node] = network.out_start[node + 1] - network.out_start[node]
        if waiting[node] == 0:
            order[placed] = node
            placed += 1
    done = 0
    while done < placed:
        node = order[done]
        done += 1
        for entry in range(network.in_start[node], network.in_start[node + 1]):
            child = network.tail[network.in_arc[entry]]
            waiting[child] -= 1
            if waiting[child] == 0:
                order[placed] = child
                placed += 1
    return order[:placed]
