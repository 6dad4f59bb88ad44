"""The form of an instance that the algorithms work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdpg_pyg.graph.jit import inline, kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

ROOT = 0
NONE = -1
MOST_PARALLEL = 64  # arcs with the same ends that one is compared with, so that time stays linear


class Network(NamedTuple):
    """Arcs from child to parent, sorted by child, with all roots merged into node ``ROOT``.

    No arc leaves the root or is a loop. A tree is an array ``parent_arc``: the arc that each node takes
    towards the root, or ``NONE``.
    """

    out_start: Indices  # the arcs leaving node i are out_start[i] .. out_start[i + 1]
    tail: Indices
    head: Indices
    C: Floats
    D: Floats
    w: Floats
    in_start: Indices  # the arcs entering node i are in_arc[in_start[i] : in_start[i + 1]]
    in_arc: Indices


def build_network(tail: Indices, head: Indices, C: Floats, D: Floats, w: Floats) -> tuple[Network, Indices]:
    """Sort arcs into a network, without those whose tail is ``NONE``. Also return where each came from."""
    _, origin = group_by(tail, len(w))
    return select_arcs(tail, head, C, D, w, origin), origin


@kernel
def select_arcs(tail: Indices, head: Indices, C: Floats, D: Floats, w: Floats, arcs: Indices) -> Network:
    """The network of the arcs at these positions, which come sorted by tail."""
    count, out_start = len(arcs), np.zeros(len(w) + 1, np.int32)
    own_tail, own_head = np.empty(count, np.int32), np.empty(count, np.int32)
    own_C, own_D = np.empty(count), np.empty(count)
    for place, arc in enumerate(arcs):
        own_tail[place], own_head[place], own_C[place], own_D[place] = tail[arc], head[arc], C[arc], D[arc]
        out_start[tail[arc] + 1] += 1
    for node in range(len(w)):
        out_start[node + 1] += out_start[node]
    in_start, in_arc = group_by(own_head, len(w))
    return Network(out_start, own_tail, own_head, own_C, own_D, w, in_start, in_arc)


@kernel
def group_by(key: Indices, groups: int) -> tuple[Indices, Indices]:
    """Stable counting sort: the positions that hold key k are ``members[start[k] : start[k + 1]]``.

    Those that hold ``NONE`` are left out.
    """
    start = np.zeros(groups + 2, np.int32)
    for k in key:
        start[k + 2] += k != NONE
    for k in range(groups):
        start[k + 2] += start[k + 1]
    members = np.empty(start[-1], np.int32)
    for position in range(len(key)):
        if key[position] != NONE:
            members[start[key[position] + 1]] = position
            start[key[position] + 1] += 1
    return start[:-1], members


@kernel
def twins(network: Network) -> Indices:
    """For each arc the arc back; of parallel ones, that nearest in construction cost."""
    twin = np.full(len(network.head), NONE, np.int32)
    first_to = np.full(len(network.w), NONE, np.int32)
    next_parallel = np.empty(len(network.head), np.int32)
    for node in range(len(network.w)):
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            next_parallel[arc] = first_to[network.head[arc]]
            first_to[network.head[arc]] = arc
        for entry in range(network.in_start[node], network.in_start[node + 1]):
            arc = network.in_arc[entry]
            back, least = first_to[network.tail[arc]], np.inf
            for _ in range(MOST_PARALLEL):
                if back == NONE or least == 0:
                    break
                if abs(network.C[back] - network.C[arc]) < least:
                    twin[arc], least = back, abs(network.C[back] - network.C[arc])
                back = next_parallel[back]
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            first_to[network.head[arc]] = NONE
    return twin


@inline
def neighbours(network: Network, node: int) -> int:
    """How many arcs leave or enter a node."""
    return (
        network.out_start[node + 1] - network.out_start[node] + network.in_start[node + 1] - network.in_start[node]
    )


@inline
def neighbour(network: Network, node: int, place: int) -> int:
    """The other end of one of those arcs. The leaving ones come first."""
    leaving = network.out_start[node + 1] - network.out_start[node]
    if place < leaving:
        return network.head[network.out_start[node] + place]
    return network.tail[network.in_arc[network.in_start[node] + place - leaving]]


def positions(flags: Flags) -> Indices:
    """Where ``flags`` is true, in the index type that the kernels are compiled for."""
    return np.flatnonzero(flags).astype(np.int32)


def inverse(selection: Indices, size: int) -> Indices:
    """The place of each of ``size`` items in ``selection``, or ``NONE``."""
    place = np.full(size, NONE, np.int32)
    place[selection] = np.arange(len(selection), dtype=np.int32)
    return place


def lookup(table: Indices, index: Indices) -> Indices:
    """``table[index]``, where ``NONE`` stays ``NONE``."""
    found = np.full(len(index), NONE, np.int32)
    present = index != NONE
    found[present] = table[index[present]]
    return found
