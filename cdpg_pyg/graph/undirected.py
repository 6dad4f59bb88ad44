"""The Steiner components of a network as an undirected graph, in which the root is a terminal like any other."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Indices, Network, build_network, positions, twins
from cdpg_pyg.graph.subnetworks import component_labels


class Undirected(NamedTuple):
    graph: Network  # with arcs out of the root too; `w` is above 0 at every terminal
    twin: Indices
    arc: Indices  # each arc's number in the network; NONE for those out of the root


def steiner_nodes(network: Network) -> Flags:
    """Those of the components with no D, whose arcs pair off into twins of the same C."""
    steiner = np.zeros(len(network.w), bool)
    if network.D.all():
        return steiner
    component, twin, to_root = component_labels(network), twins(network), network.head == ROOT
    two_way = (twin != NONE) & (twin[twin] == np.arange(len(twin))) & (network.C[twin] == network.C)
    spoilt = np.bincount(network.tail, to_root, len(component)) > 1
    spoilt[network.tail[(network.D > 0) | ~(to_root | two_way)]] = True
    steiner[1:] = np.bincount(component, spoilt)[component[1:]] == 0
    return steiner


def undirected(network: Network, steiner: Flags) -> Undirected:
    arcs = positions(steiner[network.tail])
    tail, head, C = network.tail[arcs], network.head[arcs], network.C[arcs]
    back = head == ROOT
    w = network.w * steiner
    w[ROOT] = w.max()
    tail, head, C = np.append(tail, head[back]), np.append(head, tail[back]), np.append(C, C[back])
    graph, origin = build_network(tail, head, C, np.zeros(len(C)), w)
    return Undirected(graph, twins(graph), np.append(arcs, np.full(back.sum(), NONE, np.int32))[origin])


@inline
def mark_edge(edges: Undirected, arc: int, marks: Flags) -> None:
    """Mark both directions among the network's arcs."""
    for own in (edges.arc[arc], edges.arc[edges.twin[arc]]):
        if own != NONE:
            marks[own] = True
