"""Simulated annealing over exchanges of links. The penalty on overloads adapts, so that the walk keeps crossing
the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdpg_pyg.graph.jit import inline, kernel, routine
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.search.chance import below, uniform
from cdpg_pyg.sizing.exchange import Layout, new_layout, plan_exchange, price_link, save_if_best, set_tree, swap_in
from cdpg_pyg.sizing.links import Links

NEAREST = 8  # links of a node that are drawn evenly; dearer ones ever less often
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
        slice_work: The least between two looks at the clock.
    """

    heats: tuple[float, ...] = (0.3, 0.6, 0.15, 0.4, 1.0)
    cooling: float = 0.15
    work_per_node: float = 200_000
    slice_work: float = 300_000


class Annealing:
    """Each node's links must be sorted by C."""

    def __init__(self, links: Links, seed: int, params: AnnealingParams) -> None:
        network = links.network
        self.params, self.full_work = params, params.work_per_node * len(network.w)
        self._layout, self.runs = new_layout(links, seed), 0
        self._direct = np.full(len(network.w), NONE, np.int32)
        self._direct[network.tail[network.head == ROOT]] = positions(network.head == ROOT)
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
        state["penalty"] = gentlest = scale / state["least_excess"] / 4
        slice_work, kept = max(params.slice_work, 100 * len(layout.twin)), 0.5
        while (progress := max(state["work"] / work, time_used())) < 1:
            temperature = heat * params.cooling**progress if progress < 0.95 else heat * 1e-9
            _walk(layout, self._direct, temperature, state["work"] + min(slice_work, work / 40))
            if not 1e-6 * gentlest < state["penalty"] < 1e3 * max(self._dearest / state["least_excess"], gentlest):
                state["penalty"] = gentlest  # where no penalty helps, a fresh start may
            if not layout.w[1:].all():
                self._hang_idle_nodes(np.where(layout.nodes["flow"] > 0, layout.nodes["link"], NONE))
            if progress > kept:
                kept += 0.1
                keep(layout.nodes["link"].copy())
        keep(layout.nodes["link"].copy())
        if state["best_cost"] < math.inf:
            keep(layout.best.copy())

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


@inline
def _draw_link(layout: Layout, direct: Indices, node: int) -> int:
    if direct[node] != NONE and below(layout, NEAREST) == 0:
        return direct[node]
    first = layout.links.network.out_start[node]
    degree = layout.links.network.out_start[node + 1] - first
    if degree > NEAREST:
        degree = min(degree, NEAREST + int(degree * uniform(layout) ** 4))
    return first + below(layout, degree)


@inline
def _propose(layout: Layout, link: int, first: int) -> tuple[float, float]:
    """The change in cost, without and with the penalty."""
    state = layout.state[0]
    state.changes = first
    cost, excess = plan_exchange(layout, link, uniform(layout) ** 2)
    state.work += 2 + 2 * (state.changes - first)
    return cost, cost + state.penalty * excess


@kernel
def _walk(layout: Layout, direct: Indices, temperature: float, until: float) -> None:
    state = layout.state[0]
    while state.work < until:
        feasible = 0
        for _ in range(MOVES_PER_ADAPTATION):
            feasible += state.overloads == 0
            link = _draw_link(layout, direct, 1 + below(layout, len(direct) - 1))
            cost, change = _propose(layout, link, 0)
            if min(cost, change) > 12 * temperature:
                continue
            allowed = -temperature * math.log(uniform(layout))
            if change < allowed:
                swap_in(layout, 0, state.changes)
            elif cost < min(change, allowed + 4 * temperature):
                _try_with_relief(layout, direct, layout.links.network.tail[link], allowed - change)
            save_if_best(layout)
        state.penalty *= math.exp(0.1 * (FEASIBLE_SHARE - feasible / MOVES_PER_ADAPTATION))


@routine
def _try_with_relief(layout: Layout, direct: Indices, moved: int, allowed: float) -> None:
    """Make the planned move together with a second, which takes something near it off the overloaded link."""
    state, nodes, overloaded = layout.state[0], layout.nodes, ROOT
    first = state.changes
    for new in layout.changes[:first]:
        overloaded = new.node if new.excess > nodes[new.node].excess else overloaded
    swap_in(layout, 0, first)
    for _ in range(RELIEF_TRIES):
        above = node = layout.links.network.head[_draw_link(layout, direct, moved)]
        state.work += 4
        while nodes[above].count < nodes[overloaded].count:
            above, state.work = nodes[above].parent, state.work + 1
        if above != overloaded or node == ROOT:
            continue
        if _propose(layout, _draw_link(layout, direct, node), first)[1] < allowed:
            swap_in(layout, first, state.changes)
            return
    swap_in(layout, 0, first)
