"""``held``, ``meyerson`` and ``chekuri``: the approximation algorithms, which all merge terminals in pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import SizeLimitError, check_count, check_positive, check_share
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.bounds.flow_model import flow_program
from cdpg_pyg.solver.bounds.highs import minimise
from cdpg_pyg.solver.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.solver.construct.terminals import (
    SETTLED_PER_SLICE,
    Terminals,
    finished_tree,
    merge,
    new_terminals,
    settle_next,
    start_search,
)
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run

MAX_FLOWS = 300_000  # sources × arcs: the LP has a variable and a row for each
# HiGHS's tolerances are absolute. It errs or stalls on costs near them, and on costs far above the rest.
TYPICAL_COST = 1e3  # of an arc on a shortest path, in the LP's unit
LARGE_COST = 1e9  # beyond this, a cost keeps its rank but grows only as its logarithm


def held(instance: Instance, run: Run, **options: Any) -> Indices:
    """Held and Perner's method. The default solver starts from its tree, so ``solver.construct`` holds it."""
    return merge_nearest_pairs(instance.core, run, settings_from(MergingSettings, options))[0]


@dataclass(frozen=True)
class MatchingSettings:
    neighbours: int = 4  # the partners that a terminal considers
    matched_share: float = 1.0  # of the terminals, in a round, at most

    def __post_init__(self) -> None:
        check_count("neighbours", self.neighbours)
        check_positive("matched_share", self.matched_share)
        check_share("matched_share", self.matched_share)


class _Offers(NamedTuple):
    source: Indices
    partner: Indices  # [sources, neighbours], padded with NONE
    cost: Floats  # likewise, padded with infinity


def meyerson(instance: Instance, run: Run, **options: Any) -> Indices:
    """Meyerson, Munagala and Plotkin's matching. Of each pair it keeps one end, drawn in proportion to weight."""
    random = np.random.default_rng(run.seed)

    def rank(weight: Floats) -> Floats:  # of two exponential times, each comes first in proportion to its rate
        with np.errstate(divide="ignore"):
            return np.log(random.exponential(size=len(weight))) - np.log(weight)

    return match_in_rounds(instance, run, settings_from(MatchingSettings, options), rank)


def match_in_rounds(
    instance: Instance, run: Run, settings: MatchingSettings, rank: Callable[[Floats], Floats]
) -> Indices:
    """Of each pair, the end of lower ``rank(weights)`` is kept.

    A pair costs its path under ``C + 2·w_u·w_v/(w_u + w_v)·D``, and a terminal and the root under ``C + w·D``.
    Arcs already built cost no C, and the root may be matched any number of times.
    """
    network = instance.core.network
    terminals = new_terminals(network)
    while len(sources := positions(terminals.weight > 0)) and not run.should_stop():
        shape, done = (len(sources), min(settings.neighbours, len(sources))), 0
        offers = _Offers(sources, np.full(shape, NONE, np.int32), np.full(shape, np.inf))
        while done < len(sources) and not run.should_stop():
            done = _make_offers(network, terminals, offers, done)
        cheapest = np.argsort(offers.cost, axis=None, kind="stable")
        pairs = np.stack([sources[cheapest // shape[1]], offers.partner.ravel()[cheapest]], 1)
        free = terminals.weight > 0
        _match(network, terminals, pairs, free, rank(terminals.weight), settings.matched_share * len(sources))
        run.report(np.inf, 1 - len(sources) / np.count_nonzero(network.w))
    return finished_tree(instance.core, terminals)


@kernel
def _make_offers(network: Network, terminals: Terminals, offers: _Offers, row: int) -> int:
    """Each source's nearest terminals under its own weight, up to the root, at their true cost."""
    until = terminals.counts[1] + SETTLED_PER_SLICE
    while row < len(offers.source) and terminals.counts[1] < until:
        source, found, node = offers.source[row], 0, NONE
        start_search(terminals, source)
        while node != ROOT and found < offers.partner.shape[1]:
            node = settle_next(network, terminals, terminals.weight[source])
            if node == ROOT or (node != source and terminals.weight[node] > 0):
                offers.partner[row, found] = node
                found += 1
        for place in range(found):
            offers.cost[row, place] = _find_path(network, terminals, source, offers.partner[row, place])
        row += 1
    return row


@kernel
def _match(
    network: Network, terminals: Terminals, pairs: Indices, free: np.ndarray, rank: Floats, quota: float
) -> None:
    """Link the pairs, cheapest first, until ``quota`` terminals are matched."""
    for place in range(len(pairs)):
        source, partner = pairs[place, 0], pairs[place, 1]
        if quota > 0 and partner != NONE and free[source] and (partner == ROOT or free[partner]):
            _find_path(network, terminals, source, partner)
            kept = source if partner != ROOT and rank[source] < rank[partner] else partner
            seat = merge(network, terminals, source, partner, kept)
            free[source] = free[partner] = free[seat] = False
            quota -= 1 if partner == ROOT else 2


@routine
def _find_path(network: Network, terminals: Terminals, source: int, partner: int) -> float:
    own, other = terminals.weight[source], terminals.weight[partner]
    flow = own if partner == ROOT else 2 * own * (other / (own + other))
    start_search(terminals, source)
    while settle_next(network, terminals, flow) != partner:
        pass
    return terminals.distance[partner]


def chekuri(instance: Instance, run: Run, **options: Any) -> Indices:
    """Meyerson's rounds, derandomised with the flow LP, after Chekuri, Khanna and Naor.

    Of each pair it keeps the end that is nearer to the root in the LP's solution. That reading has not been
    checked against their text.
    """
    settings, network = settings_from(MatchingSettings, options), instance.core.network
    flows = np.count_nonzero(network.w) * len(network.C)
    if flows > MAX_FLOWS:
        raise SizeLimitError(
            f"chekuri takes up to {MAX_FLOWS:,} sources times arcs, and this instance has {flows:,}"
        )
    run.report(np.inf)
    distance = relaxed_distances(network, instance.core.distance, run.should_stop)
    return match_in_rounds(instance, run, settings, lambda _: distance)


def relaxed_distances(network: Network, shortest: Floats, stop: Callable[[], bool]) -> Floats:
    """The D-length of each source's flow in the whole LP. For other nodes, or if stopped, the ``shortest``."""
    flows, typical = _affordable_flows(network)
    if not typical or stop():
        return shortest
    program, built = flow_program(network, flows, typical / TYPICAL_COST)
    cost = np.minimum(program.cost, LARGE_COST * (1 + np.log(np.maximum(program.cost / LARGE_COST, 1))))
    values = minimise(program._replace(cost=cost, integers=0), None, 1, stop).values
    distance, column = shortest.copy(), len(built)
    if values is not None:
        for source, arcs in flows.items():
            distance[source] = values[column : column + len(arcs)] @ network.D[arcs]
            column += len(arcs)
    elif not stop():
        raise RuntimeError("HiGHS could not solve the flow LP")
    return distance


def _affordable_flows(network: Network) -> tuple[dict[int, Indices], float]:
    """The arcs that each source can use, and the typical cost of one on a shortest path, or 0 if those are free.

    No best flow takes an arc that costs more to build, or to use, than a separate path for every source.
    """
    costs = {source: network.C + network.w[source] * network.D for source in np.flatnonzero(network.w).tolist()}
    separate_paths, steps = 0.0, {}  # by arc, so that a bridge that all must cross counts once
    for source, cost in costs.items():
        distance, parent_arc, _ = shortest_paths(network, cost)
        separate_paths += distance[source]
        node = source
        while (arc := parent_arc[node]) != NONE:
            steps[arc] = cost[arc]
            node = network.head[arc]
    flows = {source: positions(cost <= 2 * separate_paths) for source, cost in costs.items()}
    paid = [cost for cost in steps.values() if cost]
    return flows, float(np.median(paid)) if paid else 0.0
