"""The dual of the flow relaxation, and the bound that any set of potentials proves.

Each source s sends one unit of flow over built arcs, and has a potential π[s, i] ≥ 0 on some nodes, 0 elsewhere
and at the root. On an arc i→j it pays ``max(0, π[s, i] - π[s, j] - w[s]·d)`` towards C, where d is the arc's
reduced distance. Along its path these payments and w[s]·d add up to at least π[s, s], so every tree costs at least

    w·distance + Σ_s π[s, s] + Σ_(arcs built) (C - payments).

A source builds exactly one arc and a junction at most one, which bounds the last sum. That holds for any
potentials: no fault in the algorithms that choose them can make the bound wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.heap import new_heap
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network
from cdpg_pyg.graph.paths import distances_from_sources, reduced_distances, shortest_paths
from cdpg_pyg.graph.scale import typical_arc_cost
from cdpg_pyg.graph.subnetworks import sorted_by, with_arcs

EPSILON = float(np.finfo(np.float64).eps)


class Relaxation(NamedTuple):
    network: Network  # D holds the reduced distances, and each node's arcs are sorted by them
    arc: Indices  # each arc's number in the original network
    constant: float  # what every tree pays: above all w·distance, the routing along shortest paths
    required: Flags  # the nodes that must build an arc: the sources, and any that branching adds
    integral: bool  # whether every tree costs a whole number


class Potentials(NamedTuple):
    """Those of source s are at ``start[s] : start[s + 1]``, at most one for each node."""

    start: Indices
    node: Indices
    potential: Floats


class Certificate(NamedTuple):
    """Every tree costs at least ``bound`` plus the reduced costs of its arcs."""

    bound: float
    potentials: Potentials
    reduced: Floats  # ≥ 0, by arc of the relaxation


def relax(network: Network, distance: Floats) -> Relaxation:
    """``distance`` holds the shortest D-distances to the root."""
    C, constant, reduced = network.C, math.fsum(network.w * distance), reduced_distances(network, distance)
    if not network.D.any():
        C, constant = _without_certain_costs(network)
    part = sorted_by(network._replace(C=C, D=reduced), reduced)
    return Relaxation(part.network, part.arc, constant, network.w > 0, is_integral(network))


def _without_certain_costs(network: Network) -> tuple[Floats, float]:
    """Lower costs, and what every tree pays on top of them. A huge cost on all of a terminal's edges, as in group
    Steiner problems, would swamp the potentials."""
    least = cheapest_arcs(network, network.C, network.w > 0)[1]
    C, last_arcs, certain = network.C - least[network.tail], network.in_arc[: network.in_start[1]], 0.0
    entry = C[last_arcs].min() if network.w.any() else 0.0
    if entry > 10 * typical_arc_cost(network):
        # Some arc enters the root. It stays dear enough that a second would not pay.
        length = C.copy()
        length[last_arcs], length[last_arcs[0]] = np.inf, 0.0
        apart = shortest_paths(network, length).distance[network.tail[last_arcs]].max()
        # A power of 2 mostly outlasts a reduction, so that the potentials still fit.
        certain = max(entry - 2.0 ** np.ceil(np.log2(apart + 1e-300) + 0.3), 0.0)
        C[last_arcs] -= certain
    return C, math.fsum(least) + certain


def is_integral(network: Network) -> bool:
    """Whether every tree costs a whole number."""
    factors = [network.C, network.D, network.w] if network.D.any() else [network.C]
    return all((values[:size] == np.rint(values[:size])).all() for size in (100, None) for values in factors)


def restrict(relaxation: Relaxation, arcs: Indices, required: Flags) -> Relaxation:
    """The relaxation of the trees within these arcs, which are sorted."""
    network = with_arcs(relaxation.network, arcs).network
    return relaxation._replace(network=network, arc=relaxation.arc[arcs], required=required)


def certify(relaxation: Relaxation, potentials: Potentials) -> Certificate:
    """The bound that these potentials prove, lowered by all that rounding can have added."""
    network = relaxation.network
    usable = (potentials.node != ROOT) & (potentials.potential > 0) & np.isfinite(potentials.potential)
    potential = np.where(usable, potentials.potential, 0.0)
    potentials = potentials._replace(potential=potential)
    slack = network.C.copy()
    own, _ = charge(network, potentials, slack, np.zeros(len(network.w)))
    _, least = cheapest_arcs(network, slack, relaxation.required)
    if np.isinf(least).any():  # a node needs an arc and has none
        return Certificate(math.inf, potentials, np.zeros(len(slack)))
    slack -= least[network.tail]
    # A tree has fewer than n arcs, a path too, and an arc fewer than n payers.
    magnitude = len(least) * (relaxation.constant + own + np.abs(least).sum()) + potential.sum()
    return Certificate(relaxation.constant + own + float(least.sum() - 8 * EPSILON * magnitude), potentials, slack)


def least_costs(relaxation: Relaxation, certificate: Certificate) -> Floats:
    """For each arc, the least that a pruned tree which has it can cost: it lies on a source's path to the root."""
    network, reduced = relaxation.network, certificate.reduced
    before = distances_from_sources(network, reduced, new_heap(len(network.w)))
    after = shortest_paths(network, reduced).distance
    least = certificate.bound + before[network.tail] + reduced + after[network.head]
    return least * (1 - 8 * EPSILON * len(network.w))


def tighten(relaxation: Relaxation, bound: float) -> float:
    """Round a bound up where every tree costs a whole number."""
    return float(math.ceil(bound)) if relaxation.integral and math.isfinite(bound) else bound


@kernel
def cheapest_arcs(network: Network, slack: Floats, required: Flags) -> tuple[Indices, Floats]:
    """Each node's arc of least slack, and that slack. A node that need not build does so only for a profit."""
    built, least = np.full(len(network.w), NONE, np.int32), np.empty(len(network.w))
    for node in range(len(network.w)):
        least[node] = np.inf if required[node] else 0.0
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            if slack[arc] < least[node]:
                built[node], least[node] = arc, slack[arc]
    return built, least


@kernel
def charge(network: Network, potentials: Potentials, slack: Floats, zeros: Floats) -> tuple[float, int]:
    """Take all payments from ``slack``. Return the sum of the sources' own potentials, and the arcs scanned."""
    own, scanned, potential_at = 0.0, 0, zeros
    for source in range(len(network.w)):
        demand, entries = network.w[source], range(potentials.start[source], potentials.start[source + 1])
        if demand == 0:
            continue
        for entry in entries:
            potential_at[potentials.node[entry]] = potentials.potential[entry]
        own += potential_at[source]
        for entry in entries:
            node = potentials.node[entry]
            for arc in range(network.out_start[node], network.out_start[node + 1]):
                offer = potentials.potential[entry] - demand * network.D[arc]
                if offer <= 0:
                    break
                slack[arc] -= max(0.0, offer - potential_at[network.head[arc]])
                scanned += 1
        for entry in entries:
            potential_at[potentials.node[entry]] = 0.0
    return own, scanned


@kernel
def first_arc_costs(network: Network, distance: Floats) -> Floats:
    """The least that each source adds to J: an arc of its own, and a shortest path from there."""
    least = np.zeros(len(network.w))
    rounding = 4 * len(least) * EPSILON  # sums of at most n terms, none negative
    for node, demand in enumerate(network.w):
        if demand > 0:
            cost = np.inf
            for arc in range(network.out_start[node], network.out_start[node + 1]):
                cost = min(cost, network.C[arc] + demand * (network.D[arc] + distance[network.head[arc]]))
            least[node] = cost * (1 - rounding)
    return least
