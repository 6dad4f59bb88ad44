"""The Lagrangian bound: the solver without limits, on the lines that the multipliers make of the sizes."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, Indices, Network, inverse, lookup
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import flows, prune, with_cheapest_parallels
from cdpg_pyg.instance import Core
from cdpg_pyg.solver.bounds.prover import ascent_bound
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.multipliers import (
    Lines,
    bottlenecks,
    first_multipliers,
    fit_multipliers,
    full_rates,
    lines_of,
)
from cdpg_pyg.solver.params import ScheduleParams, Stages
from cdpg_pyg.solver.run import InnerRun, Run
from cdpg_pyg.solver.uncapacitated.params import UncapacitatedParams
from cdpg_pyg.solver.uncapacitated.solve import solve_core

ROUNDING = 1e-11  # of the terms of the bound


@dataclass(frozen=True)
class RelaxationParams:
    """How the multipliers move.

    Attributes:
        remembered: The sizes' multipliers are fitted to the flows of so many trees ...
        fitting: ... in so many steps, the first of which changes them by this share.
        floors: Where the limits bind all over, pricing link after link only moves the overloads about. So these
            shares of its full rate are first tried as the least multiplier of every link, and the best is kept.
        first_step: The links' multipliers take subgradient steps, at first this share of Polyak's.
        patience: After so many steps without a better bound, the steps halve ...
        halvings: ... and after so many halvings, the relaxation has finished.
        schedule: That of the solver without limits, in each step.
    """

    remembered: int = 12
    fitting: tuple[int, float] = (4, 0.2)
    floors: tuple[float, ...] = (0.75, 0.5, 0.9)
    first_step: float = 1.0
    patience: int = 2
    halvings: int = 10
    schedule: ScheduleParams = field(default_factory=lambda: ScheduleParams(least_work=3e6, spare_work=3e6))


class Relaxation:
    def __init__(self, links: Links, seed: int, stages: Stages, params: RelaxationParams) -> None:
        self.links, self.params, self.bound, self.steps = links, params, 0.0, 0
        self._solver, self._seed = UncapacitatedParams(stages, params.schedule), seed
        self._by_size, self._by_link = first_multipliers(links), np.zeros(len(links.low))
        self._seen: deque[Floats] = deque(maxlen=params.remembered)
        self._last: Indices | None = None
        self._failures, self._is_priced = 0, bottlenecks(links)
        self._rates = full_rates(links) * self._is_priced
        self._floor, self._untried = 0.0, list[float]()
        sources = max(int(np.count_nonzero(links.network.w)), len(links.network.w) // 8)
        self.work_per_step = params.schedule.least_work + params.schedule.work_per_size * sources

    @property
    def finished(self) -> bool:
        return self._failures >= self.params.patience * self.params.halvings

    def step(self, upper_bound: float, run: Run) -> Indices:
        """Raise ``bound`` if these multipliers can, and move them. Return a tree, which may be overloaded."""
        is_trial = bool(self._untried)
        floor = self._untried.pop(0) if is_trial else self._floor
        by_size = np.maximum(self._by_size, floor * self._rates[self.links.link_of_size])
        lines = lines_of(self.links, by_size, self._by_link)
        inner = InnerRun(seed=self._seed + self.steps, threads=run.threads, outer=run)
        if self._last is not None:
            start = lookup(inverse(lines.link, len(self.links.low)), self._last)
            inner.warm_start = with_cheapest_parallels(lines.network, start)
        found = solve_core(_as_core(lines.network), inner, self._solver)
        tree = self._last = lookup(lines.link, prune(lines.network, found))
        bound = _less_rebate(lines, inner.lower_bound)
        self._failures += not is_trial and bound <= self.bound + 1e-3 * min(upper_bound - self.bound, self.bound)
        self._floor = floor if bound > self.bound else self._floor
        self.bound, self.steps = max(self.bound, bound), self.steps + 1
        if not is_trial and not run.should_stop():
            self._move(lines, tree, inner.objective - lines.rebate, upper_bound)
        return tree

    def _move(self, lines: Lines, tree: Indices, value: float, upper_bound: float) -> None:
        links, params, is_built = self.links, self.params, tree != NONE
        flow = np.zeros(len(links.low))
        flow[tree[is_built]] = flows(links.network, tree)[is_built]
        if self.steps == 1 and self._rates @ np.where(flow > 0, flow - links.high, 0.0) > 0:
            self._untried = list(params.floors)
            return
        self._seen.append(flow)
        fit_multipliers(links, self._by_size, np.array(self._seen), *params.fitting)
        is_paid = flow > 0
        is_paid[lines.rebating_link] |= ~is_built[links.network.tail[lines.rebating_link]]
        excess = np.where(is_paid & self._is_priced, flow / links.high - 1, 0.0)
        excess[(excess < 0) & (self._by_link == 0)] = 0.0
        if excess.any():
            aim = min(upper_bound, max(value, self.bound) * 1.25 or _typical_cost(links)) - value
            step = params.first_step / 2 ** (self._failures // params.patience) * max(aim, 0) / (excess @ excess)
            self._by_link = np.maximum(self._by_link + step * excess / links.high, 0.0)


def quick_bound(links: Links) -> float:
    """By dual ascent, with the first multipliers."""
    lines = lines_of(links, first_multipliers(links), np.zeros(len(links.low)))
    return _less_rebate(lines, ascent_bound(lines.network, _as_core(lines.network).distance))


def _less_rebate(lines: Lines, bound: float) -> float:
    return bound - lines.rebate - ROUNDING * (bound + lines.rebate)


def _typical_cost(links: Links) -> float:
    return float(links.sizes.C.mean() + links.sizes.D.mean() * links.network.w.sum())


def _as_core(network: Network) -> Core:
    nodes, arcs = (np.arange(len(values), dtype=np.int32) for values in (network.w, network.C))
    return Core(network, nodes, arcs, shortest_paths(network, network.D))
