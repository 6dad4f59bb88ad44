"""Chains of sources: those between two edges that could be left out become one.

A tree passes a chain one way or the other, or leaves out one of its edges. Then a demand W goes to the near
end and the rest to the far one, which costs ``inside + W·(the difference of the ends' distances)``. Whatever
that difference is, the best edge lies on the lower convex hull of the points (W, inside). So all others are
built. A street with a hundred houses keeps a handful of nodes, and moving its cut is a single move of the search.
"""

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network
from cdpg_pyg.solver.presolve.edit import Edit, add_arc, drop_node, join, merge_nodes
from cdpg_pyg.solver.presolve.series import find_chains

MARGIN = 1e-12  # of the costs compared: rounding must never take a point off the hull


def merge_chains(network: Network, edit: Edit, eligible: Flags) -> None:
    _merge_chains(network, edit, *find_chains(network, eligible & (network.w > 0)))


@kernel
def _merge_chains(
    network: Network, edit: Edit, start: Indices, node: Indices, forward: Indices, backward: Indices
) -> None:
    demand, inside = np.empty((2, len(network.w) + 1))
    hull, kept = np.empty(len(network.w) + 1, np.int32), np.empty(len(network.w) + 1, np.bool_)
    for chain in range(len(start) - 1):
        first, last = start[chain], start[chain + 1] - 1
        places = node[first : last + 1]
        ahead = forward[first:last]
        back = backward[first:last]
        edges = last - first
        _evaluate_cuts(network, places, ahead, back, demand[:edges], inside[:edges])
        if _mark_hull(demand[:edges], inside[:edges], hull, kept) == edges:
            continue
        for place in range(1, edges):
            drop_node(network, edit, places[place])
            if not kept[place - 1]:
                merge_nodes(edit, places[place - 1], places[place])
        _link_groups(network, edit, places, ahead, kept[:edges])
        _link_groups(network, edit, places[::-1], back[::-1], kept[:edges][::-1])


@routine
def _evaluate_cuts(
    network: Network, node: Indices, ahead: Indices, back: Indices, demand: Floats, inside: Floats
) -> None:
    """For each edge, if it is left out: the demand that goes back, and the cost within the chain."""
    demand[0] = inside[0] = length = cost = 0.0
    for edge in range(1, len(ahead)):
        arc, w = back[edge - 1], network.w[node[edge]]
        length += network.D[arc]
        cost += np.inf if arc == NONE else network.C[arc] + w * length
        demand[edge], inside[edge] = demand[edge - 1] + w, cost
    length = cost = 0.0
    for edge in range(len(ahead) - 1, 0, -1):
        arc = ahead[edge]
        length += network.D[arc]
        cost += np.inf if arc == NONE else network.C[arc] + network.w[node[edge]] * length
        inside[edge - 1] += cost


@routine
def _mark_hull(demand: Floats, inside: Floats, hull: Indices, kept: Flags) -> int:
    """Keep the edges on the hull, and those at the ends. Return how many, or all if none can be left out."""
    size = 0
    for edge in range(len(demand)):
        kept[edge] = False
        if inside[edge] == np.inf:
            continue
        while size > 1:
            left, middle = hull[size - 2], hull[size - 1]
            span = demand[edge] - demand[left]
            if not span > 1e-3 * demand[edge] / len(demand):  # too light to tell where the middle lies
                break
            share = (demand[middle] - demand[left]) / span
            chord = (1 - share) * inside[left] + share * inside[edge]
            doubt = MARGIN * len(demand) * demand[edge] / span * (inside[left] + inside[edge])
            if not inside[middle] > chord + doubt:
                break
            size -= 1
        hull[size], size = edge, size + 1
    for place in range(size):
        kept[hull[place]] = True
    count = size + (not kept[0]) + (not kept[len(demand) - 1])
    kept[0] = kept[len(demand) - 1] = True
    return count if size else len(demand)


@routine
def _link_groups(network: Network, edit: Edit, node: Indices, ahead: Indices, kept: Flags) -> None:
    """The arcs of one direction. The arc out of a group builds all inside it and carries its own demand there.
    What passes the group pays for that length on the arc into it."""
    whole, C, carried, length, passable = NONE, 0.0, 0.0, 0.0, True
    entering = NONE
    for edge in range(len(ahead)):
        arc = ahead[edge]
        carried += network.w[node[edge]] if edge else 0.0
        passable &= arc != NONE
        if passable:
            whole, C = join(edit, whole, arc), C + network.C[arc]
        if not kept[edge]:
            C, length = C + carried * network.D[arc], length + network.D[arc]
            continue
        if entering != NONE:
            new = edit.new[entering - len(edit.dropped)]
            new.D, new.tail = new.D + length, new.tail if passable else NONE
        entering = NONE
        if passable:
            entering = add_arc(edit, node[edge], node[edge + 1], whole, NONE, C, network.D[arc])
        whole, C, carried, length, passable = NONE, 0.0, 0.0, 0.0, True
