"""Capacity cuts: the sizes built out of a set of nodes must carry its demand.

Dividing ``Σ capacity·built ≥ demand`` by a capacity and rounding, as in mixed-integer rounding, makes it stronger:
11 units of demand need three lines that carry 5.
"""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, neighbour, neighbours, select_arcs

MOST_MEMBERS = 80
MOST_DIVISORS = 4
VIOLATION = 0.02
LEAST_REMAINDER = 1e-6  # below it, the rounding of a sum of demands could decide


class Cut(NamedTuple):
    """``Σ value·built ≥ lower``, over the sizes listed."""

    size: Indices
    value: Floats
    lower: float


def capacity_cuts(sized: Network, built: Floats, most: int, random: np.random.Generator) -> list[Cut]:
    """The most violated that are found. ``sized`` has an arc for each size, with its capacity as D."""
    arcs = np.flatnonzero(built > 1e-6).astype(np.int32)
    support = select_arcs(sized.tail, sized.head, built, sized.D, sized.w, arcs)
    seeds = np.tile(np.flatnonzero(sized.w > 0).astype(np.int32), 3)
    seeds = random.permutation(seeds)[: 10 * most]
    members, found = np.full((len(seeds), MOST_MEMBERS), NONE, np.int32), np.zeros((len(seeds), 2))
    longest = random.choice([MOST_MEMBERS // 8, MOST_MEMBERS // 3, MOST_MEMBERS], len(seeds)).astype(np.int32)
    _grow_sets(support, seeds, longest, random.random(len(seeds)), members, found)
    cuts: dict[bytes, Cut] = {}
    for place in np.argsort(-found[:, 0], kind="stable"):
        if found[place, 0] < VIOLATION or len(cuts) == most:
            break
        nodes = np.sort(members[place][members[place] != NONE])
        if nodes.tobytes() not in cuts:
            cuts[nodes.tobytes()] = Cut(*_cut_around(sized, nodes, found[place, 1]))
    return list(cuts.values())


@inline
def _rounded(capacity: float, demand: float, divisor: float) -> float:
    """A size's coefficient in the cut whose right side is ``ceil(demand / divisor)``."""
    lines, share = demand / divisor * (1 - 1e-12), min(capacity, demand) / divisor
    remainder = max(lines - math.floor(lines), LEAST_REMAINDER)
    return min(math.floor(share) + min((share - math.floor(share)) / remainder, 1.0), _needed(demand, divisor))


@inline
def _needed(demand: float, divisor: float) -> float:
    lines = demand / divisor * (1 - 1e-12)
    return math.floor(lines) + (lines - math.floor(lines) >= LEAST_REMAINDER)


@kernel
def _cut_around(sized: Network, nodes: Indices, divisor: float) -> tuple[Indices, Floats, float]:
    is_member, demand, most = np.zeros(len(sized.w), np.bool_), 0.0, 0
    for node in nodes:
        is_member[node], demand = True, demand + sized.w[node]
        most += sized.out_start[node + 1] - sized.out_start[node]
    leaving, value, count = np.empty(most, np.int32), np.empty(most), 0
    for node in nodes:
        for size in range(sized.out_start[node], sized.out_start[node + 1]):
            leaving[count], value[count] = size, max(_rounded(sized.D[size], demand, divisor), 1e-6)
            count += not is_member[sized.head[size]]
    return leaving[:count], value[:count], _needed(demand, divisor)


@kernel
def _grow_sets(
    support: Network, seeds: Indices, longest: Indices, greed: Floats, members: Indices, found: Floats
) -> None:
    """From each seed, add the node that is tied closest. Keep the most violated set, and its divisor."""
    tie, owner = np.zeros(len(support.w)), np.full(len(support.w), NONE, np.int32)
    near, leaving = np.empty(len(support.w), np.int32), np.empty(len(support.C), np.int32)
    for place, node in enumerate(seeds):
        count, nears, demand, best, widest = 0, 0, 0.0, 0, 0.0
        while node != NONE and count < longest[place]:
            members[place, count], owner[node], demand = node, place, demand + support.w[node]
            count, cut = count + 1, 0
            for member in members[place, :count]:
                for arc in range(support.out_start[member], support.out_start[member + 1]):
                    leaving[cut], widest = arc, max(widest, support.D[arc])
                    cut += owner[support.head[arc]] != place
            best = count if _is_more_violated(support, leaving[:cut], demand, widest, found[place]) else best
            nears = _tie_neighbours(support, node, tie, near, nears)
            node, closest = NONE, -np.inf
            for other in near[:nears]:
                score = tie[other] + greed[place] * support.w[other] / widest
                if owner[other] != place and score > closest:
                    node, closest = other, score
        for other in near[:nears]:
            tie[other] = 0.0
        for later in range(best, count):
            members[place, later] = NONE


@routine
def _tie_neighbours(support: Network, node: int, tie: Floats, near: Indices, nears: int) -> int:
    leaving = support.out_start[node + 1] - support.out_start[node]
    for place in range(neighbours(support, node)):
        other = neighbour(support, node, place)
        arc = support.out_start[node] + place
        arc = arc if place < leaving else support.in_arc[support.in_start[node] + place - leaving]
        if other != ROOT:
            near[nears] = other
            nears += tie[other] == 0
            tie[other] += support.C[arc]
    return nears


@routine
def _is_more_violated(support: Network, leaving: Indices, demand: float, widest: float, found: Floats) -> bool:
    is_more = False
    for attempt in range(min(len(leaving), MOST_DIVISORS) + 1):
        divisor = min(support.D[leaving[attempt - 1]] if attempt else widest, demand)
        violation = _needed(demand, divisor)
        for arc in leaving:
            violation -= support.C[arc] * _rounded(support.D[arc], demand, divisor)
        violation /= math.sqrt(_needed(demand, divisor))
        if violation > found[0]:
            found[0], found[1], is_more = violation, divisor, True
    return is_more
