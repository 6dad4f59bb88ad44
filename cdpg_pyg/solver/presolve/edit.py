"""What a rule changes in a network, and the network that results."""

import math
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.components import find
from cdpg_pyg.graph.jit import inline, kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, build_network, positions
from cdpg_pyg.graph.subnetworks import induced

# A new arc stands for one or two others. Those from len(network.head) on are earlier new ones.
NEW_ARC = np.dtype([(name, "i4") for name in ("tail", "head", "first", "second")] + [("C", "f8"), ("D", "f8")])


class Edit(NamedTuple):
    dropped: Flags  # by arc
    fixed: Flags  # by arc: built for certain
    cost: Floats  # by node: what has been decided there adds this to J
    w: Floats  # before nodes are merged
    leader: Indices  # union-find over the nodes that are merged
    surcharge: Floats  # by node: the D added to the arcs that enter it
    new: Any  # NEW_ARC records; one whose tail is NONE is only a part of others
    size: Indices  # one element: how many of them there are


class Edited(NamedTuple):
    network: Network
    origin: Indices  # for each arc: the old or new arc of the edit that it is
    node: Indices  # for each old node: the one that it has become a part of, or NONE


def new_edit(network: Network) -> Edit:
    nodes, arcs = len(network.w), len(network.head)
    return Edit(
        np.zeros(arcs, bool),
        np.zeros(arcs, bool),
        np.zeros(nodes),
        network.w.copy(),
        np.arange(nodes, dtype=np.int32),
        np.zeros(nodes),
        np.empty(2 * arcs, NEW_ARC),  # its pages are touched only as it fills
        np.zeros(1, np.int32),
    )


def fixed_cost(edit: Edit) -> float:
    return math.fsum(edit.cost[edit.cost > 0])


@inline
def add_arc(edit: Edit, tail: int, head: int, first: int, second: int, C: float, D: float) -> int:
    """Return the new arc's number."""
    arc = edit.new[edit.size[0]]
    arc.tail, arc.head, arc.first, arc.second, arc.C, arc.D = tail, head, first, second, C, D
    edit.size[0] += 1
    return len(edit.dropped) + edit.size[0] - 1


@inline
def join(edit: Edit, first: int, second: int) -> int:
    """A part that stands for both. The first may be ``NONE``."""
    return second if first == NONE else add_arc(edit, NONE, NONE, first, second, 0.0, 0.0)


@inline
def merge_nodes(edit: Edit, one: int, other: int) -> None:
    one, other = find(edit.leader, one), find(edit.leader, other)
    edit.leader[max(one, other)] = min(one, other)  # the root stays its own leader


@inline
def drop_node(network: Network, edit: Edit, node: int) -> None:
    for arc in range(network.out_start[node], network.out_start[node + 1]):
        edit.dropped[arc] = True
    for entry in range(network.in_start[node], network.in_start[node + 1]):
        edit.dropped[network.in_arc[entry]] = True


def apply_edit(network: Network, edit: Edit) -> Edited:
    """Nodes that lie on no path from a source to the root go too."""
    tail, head, C, D = _edited_arcs(network, edit)
    w = np.bincount(edit.leader, edit.w, len(edit.w)).astype(np.float64)
    w[ROOT] = 0.0
    whole, origin = build_network(tail, head, C, D, w)
    useful = _on_a_path(whole)
    if w[~useful].any():
        raise RuntimeError("bug: a reduction has cut a source off")
    nodes = positions(useful)
    part = induced(whole, nodes, w[nodes])
    number = np.where(useful, np.cumsum(useful, dtype=np.int32) - 1, np.int32(NONE))
    return Edited(part.network, origin[part.arc], number[edit.leader])


@kernel
def _edited_arcs(network: Network, edit: Edit) -> tuple[Indices, Indices, Floats, Floats]:
    """The old arcs and then the new, with the tail ``NONE`` for those that are gone."""
    for node in range(len(edit.leader)):
        edit.leader[node] = find(edit.leader, node)
    old = len(network.head)
    size = old + edit.size[0]
    tails, heads, C, D = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size), np.empty(size)
    for arc in range(size):
        if arc < old:
            tail, head, C[arc], D[arc] = network.tail[arc], network.head[arc], network.C[arc], network.D[arc]
            gone = edit.dropped[arc] or edit.fixed[arc]
        else:
            new = edit.new[arc - old]
            tail, head, C[arc], D[arc], gone = new.tail, new.head, new.C, new.D, new.tail == NONE
        tails[arc] = NONE
        if not gone and edit.leader[tail] != ROOT and edit.leader[tail] != edit.leader[head]:
            tails[arc], heads[arc] = edit.leader[tail], edit.leader[head]
            D[arc] += edit.surcharge[head]
    return tails, heads, C, D


@kernel
def _on_a_path(network: Network) -> Flags:
    nodes = len(network.w)
    arrives, useful, stack = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    arrives[ROOT], useful[ROOT], stack[0], size = True, True, ROOT, 1
    while size:
        size -= 1
        node = stack[size]
        for entry in range(network.in_start[node], network.in_start[node + 1]):
            tail = network.tail[network.in_arc[entry]]
            if not arrives[tail]:
                arrives[tail], stack[size], size = True, tail, size + 1
    for node in range(nodes):
        if network.w[node] > 0 and arrives[node]:
            useful[node], stack[size], size = True, node, size + 1
    while size:
        size -= 1
        node = stack[size]
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head = network.head[arc]
            if arrives[head] and not useful[head]:
                useful[head], stack[size], size = True, head, size + 1
    return useful
