"""Simulated annealing over exchanges of links. The penalty on overloads adapts, so that the walk keeps crossing
the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdpg_pyg.graph.jit import kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.solver.capacitated.exchange import (
    Layout,
    make_changes,
    new_layout,
    price_link,
    save_if_best,
    set_tree,
    take_back,
)
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.moves import draw_link, propose
from cdpg_pyg.solver.search.chance import below, uniform

RELIEF_TRIES = 12  # second moves that are tried to relieve an overload that the first would cause
MOVES_PER_ADAPTATION = 500
FEASIBLE_SHARE = 0.2  # of the moves, at which the penalty aims


@dataclass(frozen=True)
class AnnealingParams:
    """Temperatures are in units of a typical link's cost.

    Attributes:
        heats: The first temperatures of successive runs ...
        cooling: ... each of which ends at this share of its first.
        work_per_node: The length of a full run. A shorter one is cooler.
        adaptation: In one run, the penalty's logarithm moves by this much at most.
        slice_work: The least between two looks at the clock.
    """

    heats: tuple[float, ...] = (0.3, 0.5, 0.2, 0.4, 0.8)
    cooling: float = 0.25
    work_per_node: float = 40_000
    adaptation: float = 15.0
    slice_work: float = 300_000


class Annealing:
    """Each node's links must be sorted by C."""

    def __init__(self, links: Links, seed: int, params: AnnealingParams) -> None:
        network = links.network
        self.params, self.full_work = params, params.work_per_node * len(network.w)
        self._layout, self.runs, self._met_no_tree = new_layout(links, seed), 0, 0
        self._dearest = float(links.sizes.C.max() + network.w.sum() * links.sizes.D.max()) * len(network.w)

    def run(
        self, start: Indices, work: float, time_used: Callable[[], float], keep: Callable[[Indices], None]
    ) -> None:
        """From a tree that may be overloaded. The best tree met, and some of the last, are handed to ``keep``."""
        layout, state, params = self._layout, self._layout.state[0], self.params
        state["best_cost"], state["work"], self.runs = math.inf, 0, self.runs + 1
        self._hang_idle_nodes(start)
        costs = layout.nodes["cost"]
        scale = float(np.median(costs[costs > 0])) if costs.any() else self._dearest / len(costs) or 1.0
        heat = scale * params.heats[(self.runs - 1) % len(params.heats)] * math.sqrt(min(1, work / self.full_work))
        state["penalty"] = (scale if self._met_no_tree < 2 else self._dearest) / state["least_excess"] / 4
        slice_work, kept = min(max(params.slice_work, 100 * len(layout.twin)), work / 40), 0.5
        while (progress := max(state["work"] / work, time_used() / 0.95)) < 1:
            temperature = heat * params.cooling**progress if progress < 0.95 else heat * 1e-9
            _walk(layout, temperature, float(state["work"] + slice_work), params.adaptation / work)
            if not layout.w[1:].all():
                self._hang_idle_nodes(np.where(layout.nodes["flow"] > 0, layout.nodes["link"], NONE))
            if progress > kept:
                kept += 0.1
                keep(self.last_tree())
        keep(self.last_tree())
        if state["best_cost"] < math.inf:
            keep(layout.best.copy())
        # Relief may cost far more than a typical link. So every third run without a tree is all for relief.
        self._met_no_tree = 0 if state["best_cost"] < math.inf else (self._met_no_tree + 1) % 3

    def last_tree(self) -> Indices:
        """Where the walk is now. It may be overloaded."""
        return self._layout.nodes["link"].copy()

    def _hang_idle_nodes(self, tree: Indices) -> None:
        """By cheap paths to a pruned tree, so that one exchange can replace a whole path by another."""
        layout, tree = self._layout, tree.astype(np.int32)
        set_tree(layout, shortest_paths(layout.links.network, _lengths_beside(layout, tree)).parent_arc)


@kernel
def _lengths_beside(layout: Layout, tree: Indices) -> Floats:
    """Only its own link is open to a node of the tree. The others are priced for a random flow, with noise."""
    links, state = layout.links, layout.state[0]
    share, noise, length = uniform(layout) ** 2, uniform(layout) ** 2, np.empty(len(links.low))
    for link in range(len(length)):
        own = tree[links.network.tail[link]]
        if own != NONE:
            length[link] = 0.0 if own == link else np.inf
        else:
            flow = links.low[link] * (links.high[link] / links.low[link]) ** share
            cost, excess = price_link(layout, link, flow)
            length[link] = (cost + excess + 1e-300) * (1 + 4 * noise * uniform(layout))
    state.work += 10 * len(length)
    return length


@kernel
def _walk(layout: Layout, temperature: float, until: float, rate: float) -> None:
    """``rate`` is that at which the penalty's logarithm moves, for each unit of work."""
    state = layout.state[0]
    while state.work < until:
        feasible, began = 0, state.work
        for _ in range(MOVES_PER_ADAPTATION):
            feasible += state.overloads == 0
            state.made = state.changes = 0
            node = 1 + below(layout, len(layout.w) - 1)
            cost, excess = propose(layout, node, 6 * temperature)
            change, allowed = cost + state.penalty * excess, -np.inf
            if min(cost, change) < 12 * temperature:
                allowed = -temperature * math.log(uniform(layout))
            is_accepted = change < allowed
            if not is_accepted and excess > 0 and cost < allowed + 4 * temperature:
                is_accepted = _relieve(layout, node, allowed - change, allowed - cost)
            if is_accepted:
                make_changes(layout)
                save_if_best(layout)
            else:
                take_back(layout, 0)
        shortfall = max(1 - feasible / MOVES_PER_ADAPTATION / FEASIBLE_SHARE, -1.0)
        state.penalty *= math.exp(min(rate * (state.work - began), 1.0) * shortfall)


@routine
def _relieve(layout: Layout, moved: int, allowed: float, most_cost: float) -> bool:
    """Look for a second move, which takes something near ``moved`` off the link that the first overloads."""
    state, nodes, overloaded = layout.state[0], layout.nodes, ROOT
    make_changes(layout)
    first = state.changes
    for old in layout.changes[:first]:
        overloaded = old.node if nodes[old.node].excess > old.excess else overloaded
    for _ in range(RELIEF_TRIES):
        above = node = layout.links.network.head[draw_link(layout, moved)]
        while nodes[above].count < nodes[overloaded].count:
            above, state.work = nodes[above].parent, state.work + 1
        if above == overloaded and node != ROOT:
            cost, excess = propose(layout, node, most_cost)
            if cost + state.penalty * excess < allowed:
                return True
            take_back(layout, first)
    return False
