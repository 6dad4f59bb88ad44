"""The paths whose inner nodes have two neighbours each, as streets between two crossings do."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Indices, Network, neighbour, neighbours
from cdpg_pyg.solver.presolve.edit import Edit, add_arc, drop_node, join


class Chains(NamedTuple):
    """Chain c has the places ``start[c] : start[c + 1]``: one end, the inner nodes, and the other end."""

    start: Indices
    node: Indices
    forward: Indices  # the arc from this place to the next, or NONE
    backward: Indices  # the arc from the next place to this one, or NONE


@kernel
def find_chains(network: Network, eligible: Flags) -> Chains:
    """Inner nodes are ``eligible``, and have no parallel arcs."""
    nodes = len(network.w)
    side, leaving, entering = np.full((3, nodes, 2), NONE, np.int32)
    inner = eligible.copy()
    inner[ROOT] = False
    for node in range(nodes):
        out_degree = network.out_start[node + 1] - network.out_start[node]
        inner[node] &= neighbours(network, node) <= 4
        for place in range(neighbours(network, node) if inner[node] else 0):
            other = neighbour(network, node, place)
            way = int(side[node, 0] != NONE and side[node, 0] != other)
            arcs = leaving if place < out_degree else entering
            known = side[node, way]
            inner[node] &= (known == NONE or other == known) and arcs[node, way] == NONE
            side[node, way] = other
            if place < out_degree:
                arcs[node, way] = network.out_start[node] + place
            else:
                arcs[node, way] = network.in_arc[network.in_start[node] + place - out_degree]
        inner[node] &= side[node, 1] != NONE
    places, forward, backward = np.full((3, 3 * nodes), NONE, np.int32)
    start, walked, count, size = np.zeros(nodes + 1, np.int32), np.zeros(nodes, np.bool_), 0, 0
    for first in range(nodes):
        if not inner[first] or walked[first] or (inner[side[first, 0]] and inner[side[first, 1]]):
            continue
        way = 1 if inner[side[first, 0]] else 0
        node, last = first, int(side[first, way])
        places[size], forward[size], backward[size] = last, entering[first, way], leaving[first, way]
        size += 1
        while inner[node]:
            walked[node], way = True, 1 if side[node, 0] == last else 0
            places[size], forward[size], backward[size] = node, leaving[node, way], entering[node, way]
            node, last, size = int(side[node, way]), node, size + 1
        places[size], size, count = node, size + 1, count + 1
        start[count] = size
    return Chains(start[: count + 1], places, forward, backward)


def join_series(network: Network, edit: Edit) -> None:
    """Junctions with two neighbours go, and the C and D of their arcs add up."""
    _join_series(network, edit, find_chains(network, network.w == 0))


@kernel
def _join_series(network: Network, edit: Edit, chains: Chains) -> None:
    for chain in range(len(chains.start) - 1):
        first, last = chains.start[chain], chains.start[chain + 1] - 1
        for place in range(first + 1, last):
            drop_node(network, edit, chains.node[place])
        for way in range(2):
            arcs = (chains.backward if way else chains.forward)[first:last]
            whole, C, D = NONE, 0.0, 0.0
            for arc in arcs:
                if arc == NONE:
                    break
                whole, C, D = join(edit, whole, arc), C + network.C[arc], D + network.D[arc]
            else:
                tail, head = chains.node[last if way else first], chains.node[first if way else last]
                add_arc(edit, tail, head, whole, NONE, C, D)
