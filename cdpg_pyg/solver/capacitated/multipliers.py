"""Limits as prices. A multiplier μ on ``flow ≤ limit`` turns a size into the line ``C − μ·limit + (D + μ)·flow``.

No line lies above its size's cost, for any μ ≥ 0. So the lines of a link are parallel arcs without limits, whose
best tree costs no more than the best with limits.
"""

import math
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, positions, select_arcs
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.tightening import widest_paths

PRIOR_FLOWS = 12  # spread over a link's range; together they count as one tree
SOFTNESS = 0.004  # of a link's cost: lines so near to the lowest share its gradient
LEAST_SHARE = 1e-3  # of the multiplier at which a line passes through 0


class Lines(NamedTuple):
    network: Network  # a tree of it costs `rebate` more than its lines do
    link: Indices  # of each arc
    rebate: float
    rebating_link: Indices  # the links with the lowest negative C of their nodes


def lines_of(links: Links, by_size: Floats, by_link: Floats) -> Lines:
    """``by_link`` are multipliers on ``flow ≤ high``. They price all sizes of a link alike."""
    network, link = links.network, links.link_of_size
    C = links.sizes.C - by_size * links.capacity - (by_link * links.high)[link]
    D = links.sizes.D + by_size + by_link[link]
    kept = positions(_lowest_lines(links, C, D))
    link, C, D = link[kept], C[kept], D[kept]
    # A node builds one link at most, so it may be handed in advance what the most negative C would earn it.
    tail, rebate = network.tail[link], np.zeros(len(network.w))
    np.maximum.at(rebate, tail, -C)
    arcs = np.arange(len(link), dtype=np.int32)
    plain = select_arcs(tail, network.head[link], C + rebate[tail], D, network.w, arcs)
    return Lines(plain, link, float(rebate.sum()), link[(C < 0) & (plain.C == 0)])


@kernel
def _lowest_lines(links: Links, C: Floats, D: Floats) -> Flags:
    """Those that are the lowest of their link at some flow in its range."""
    kept = np.zeros(len(C), np.bool_)
    for link in range(len(links.low)):
        first, end, low = links.sizes.start[link], links.sizes.start[link + 1], links.low[link]
        line = first
        for other in range(first + 1, end):
            line = other if C[other] + low * D[other] < C[line] + low * D[line] else line
        while line != NONE:
            kept[line], following, crossing = True, NONE, links.high[link]
            for other in range(first, end):
                if D[other] < D[line] and (C[other] - C[line]) / (D[line] - D[other]) < crossing:
                    following, crossing = other, (C[other] - C[line]) / (D[line] - D[other])
            line = following
    return kept


def first_multipliers(links: Links) -> Floats:
    """By size. A size that carries all that its link may has none."""
    has_limit = links.sizes.limit < links.high[links.link_of_size]
    by_size = np.where(has_limit, 0.2 * links.sizes.C / links.capacity, 0.0)
    fit_multipliers(links, by_size, np.zeros((0, len(links.low))), 12, 0.6)
    return by_size


def bottlenecks(links: Links) -> Flags:
    """The links that may be too narrow themselves. A limit that only follows from one further on, such as a
    plant's, is priced there alone: each price costs the bound a rebate."""
    network, widest = links.network, links.widest
    onward = widest_paths(links, np.zeros(len(network.w)))[network.head]
    return (widest <= onward) & (widest < network.w.sum())


def full_rates(links: Links) -> Floats:
    """The least that each link costs for a unit of flow, when a size is full."""
    return np.minimum.reduceat(links.sizes.C / links.capacity, links.sizes.start[:-1])


@kernel
def fit_multipliers(links: Links, by_size: Floats, seen: Floats, steps: int, rate: float) -> None:
    """Raise each link's lowest line as far as possible at the flows ``seen``, a row for each tree.

    A concave function cannot touch every step of a catalogue, so it should touch those that matter.
    """
    sizes, gradient, weight = links.sizes, np.zeros(len(by_size)), np.empty(len(by_size))
    for link in range(len(links.low)):
        first, end, low, high = sizes.start[link], sizes.start[link + 1], links.low[link], links.high[link]
        for step in range(steps if end > first + 1 else 0):
            for place in range(PRIOR_FLOWS):
                flow = low * (high / low) ** ((place + 0.5) / PRIOR_FLOWS)
                _add_gradient(links, link, by_size, flow, 1 / PRIOR_FLOWS, weight, gradient)
            for flow in seen[:, link]:
                if flow > 0:
                    _add_gradient(links, link, by_size, min(flow, high), 1.0, weight, gradient)
            factor = math.exp(rate * (1 - step / steps))
            for size in range(first, end):
                if by_size[size] > 0 and gradient[size] != 0:
                    most = sizes.C[size] / sizes.limit[size]
                    moved = by_size[size] * (factor if gradient[size] > 0 else 1 / factor)
                    by_size[size] = min(max(moved, LEAST_SHARE * most), most)
                gradient[size] = 0.0


@routine
def _add_gradient(
    links: Links, link: int, by_size: Floats, flow: float, share: float, weight: Floats, gradient: Floats
) -> None:
    sizes, lowest, total = links.sizes, np.inf, 0.0
    first, end, high = sizes.start[link], sizes.start[link + 1], links.high[link]
    for size in range(first, end):
        weight[size] = sizes.C[size] + flow * sizes.D[size] + by_size[size] * (flow - min(sizes.limit[size], high))
        lowest = min(lowest, weight[size])
    for size in range(first, end):
        above = (weight[size] - lowest) / (SOFTNESS * sizes.C[end - 1] / 3 + 1e-300)
        weight[size] = 1 / (1 + above * above) ** 2
        total += weight[size]
    for size in range(first, end):
        gradient[size] += share * weight[size] / total * (flow - min(sizes.limit[size], high))
