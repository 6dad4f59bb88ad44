"""``meyerson``: Meyerson, Munagala and Plotkin's rounds of matching.

A pair costs its path under ``C + 2·w_u·w_v/(w_u + w_v)·D``, and a terminal and the root under ``C + w·D``. Arcs
already built cost no C, and the root may be matched any number of times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.errors import check_count, check_positive, check_share
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network, positions
from cdpg_pyg.instance import Instance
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
    """Of each pair one end is kept, drawn in proportion to weight. The options are ``MatchingSettings``."""
    random = np.random.default_rng(run.seed)

    def rank(weight: Floats) -> Floats:  # of two exponential times, each comes first in proportion to its rate
        with np.errstate(divide="ignore"):
            return np.log(random.exponential(size=len(weight))) - np.log(weight)

    return match_in_rounds(instance, run, settings_from(MatchingSettings, options), rank)


def match_in_rounds(
    instance: Instance, run: Run, settings: MatchingSettings, rank: Callable[[Floats], Floats]
) -> Indices:
    """Of each pair, the end of lower ``rank(weights)`` is kept."""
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
