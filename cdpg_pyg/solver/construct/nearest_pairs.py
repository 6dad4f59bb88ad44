"""Held and Perner's method: merge the nearest two terminals until all have reached the root.

A pair is as near as its path under ``C + min(w_u, w_v)·D``, where arcs already built cost no C. The lighter of
the nearest pair finds the other first, so each terminal needs only its own search, under its own weight. A search
is repeated when its terminal comes first in the queue, and not kept, so memory grows with the edges alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdpg_pyg.errors import check_amount, check_choice, check_share
from cdpg_pyg.graph.heap import Heap, new_heap, pop, push
from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network
from cdpg_pyg.graph.paths import reduced_distances, shortest_paths
from cdpg_pyg.instance import Core
from cdpg_pyg.solver.construct.terminals import (
    SETTLED_PER_SLICE,
    Terminals,
    finished_tree,
    merge,
    new_terminals,
    settle_next,
    start_search,
)
from cdpg_pyg.solver.run import Run


@dataclass(frozen=True)
class MergingSettings:
    seat: str = "best"  # of a merged terminal: "best" on the path, or "random" at an end, in proportion to weight
    future_costs: bool = True  # whether a search counts only the D that leads no nearer to the root
    bifurcation: float = 0.0  # the D that a branching adds; J has no such term
    heavy_share: float = 0.5  # of that, for the heavier branch

    def __post_init__(self) -> None:
        check_choice("seat", self.seat, ("best", "random"))
        check_amount("bifurcation", self.bifurcation)
        check_share("heavy_share", self.heavy_share)


class _Plan(NamedTuple):
    queue: Heap  # terminals, by the cost of their last search
    waiting: Floats  # one element: the demand that has not reached the root
    to_root: Floats  # [2, n]: each node's least C and least D
    D: Floats  # the instance's own
    random_seat: bool
    bifurcation: float
    heavy_share: float


def merge_nearest_pairs(
    core: Core, run: Run, settings: MergingSettings, most_settled: float = np.inf
) -> tuple[Indices, bool]:
    """The tree, and whether it was cut short: by the run, or once its searches have settled so many nodes."""
    network = core.network
    terminals, random = new_terminals(network), np.random.default_rng(run.seed)
    plan = _Plan(
        new_heap(len(network.w)),
        network.w.sum(keepdims=True),
        np.stack([shortest_paths(network, network.C).distance, core.distance]),
        network.D,
        settings.seat == "random",
        float(settings.bifurcation),
        float(settings.heavy_share),
    )
    if settings.future_costs:
        network = network._replace(D=reduced_distances(network, core.distance))
    unfinished = True
    while unfinished and not run.should_stop() and terminals.counts[1] < most_settled:
        unfinished = _merge_some(network, terminals, plan, random)
    return finished_tree(core, terminals), unfinished


@kernel
def _merge_some(network: Network, terminals: Terminals, plan: _Plan, random: np.random.Generator) -> bool:
    """Return whether terminals are left."""
    queue, weight, until = plan.queue, terminals.weight, terminals.counts[1] + SETTLED_PER_SLICE
    if terminals.counts[1] == 0:
        for node in range(len(weight)):
            if weight[node] > 0:
                push(queue, node, 0.0)
    while queue.size[0] and terminals.counts[1] < until:
        source = pop(queue)
        if weight[source] == 0:
            continue
        target, cost = _nearest(network, terminals, plan, source)
        if queue.size[0] and cost > queue.key[0]:
            push(queue, source, cost)
        elif target == ROOT:
            plan.waiting[0] -= weight[source]
            merge(network, terminals, source, ROOT, ROOT)
        else:
            if plan.random_seat:
                seat = source if random.random() * (weight[source] + weight[target]) < weight[source] else target
            else:
                seat = _best_seat(network, terminals, plan, source, target)
            push(queue, merge(network, terminals, source, target, seat), 0.0)
    return queue.size[0] > 0


@routine
def _nearest(network: Network, terminals: Terminals, plan: _Plan, source: int) -> tuple[int, float]:
    own, target, least = terminals.weight[source], NONE, np.inf
    start_search(terminals, source)
    while terminals.heap.size[0] and terminals.heap.key[0] < least:
        node = settle_next(network, terminals, own)
        if node == ROOT or (node != source and terminals.weight[node] > 0):
            other = max(plan.waiting[0] - own, 0.0) if node == ROOT else terminals.weight[node]
            delayed = plan.heavy_share * max(own, other) + (1 - plan.heavy_share) * min(own, other)
            if terminals.distance[node] + plan.bifurcation * delayed < least or target == NONE:
                target, least = node, terminals.distance[node] + plan.bifurcation * delayed
    return target, least


@routine
def _best_seat(network: Network, terminals: Terminals, plan: _Plan, source: int, target: int) -> int:
    """The node of the path for which the way there, and an estimate of the way on to the root, cost least."""
    own, other = terminals.weight[source], terminals.weight[target]
    node, seat, least, from_target = target, target, np.inf, 0.0
    while True:
        cost = (other - own) * from_target + plan.to_root[0, node] + (own + other) * plan.to_root[1, node]
        if cost < least:
            seat, least = node, cost
        if node == source:
            return seat
        from_target += plan.D[terminals.via[node]]
        node = network.tail[terminals.via[node]]
