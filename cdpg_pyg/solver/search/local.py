"""Local search in passes. A pass anneals some regions apart, and takes their gains into the best tree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, ROOT, Flags, Floats, Indices, Network, lookup, positions, twins
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.scale import ordinary_construction
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.solver.search.anneal import AnnealingParams, Trial, anneal
from cdpg_pyg.solver.search.crossover import adopt_changes, cross_with
from cdpg_pyg.solver.search.forest import new_forest
from cdpg_pyg.solver.search.regions import Snapshot, draw_cells, region, take_snapshot

AVOIDANCE = 1e3  # of the arcs that a restart does not favour


@dataclass(frozen=True)
class SearchParams:
    """How the search proceeds. A pair is a range to draw from, evenly on a log scale: no one value suits
    cities, roads and Steiner trees alike.

    Attributes:
        sources_per_region: The size of a region.
        heat: The first temperature, in construction costs for each source.
        heat_when_stalled: The same, once a partition has gained less than ``stall``.
        stall: A share of the construction cost.
        restart_chance: That a region then starts from a new tree.
        least_work_per_node: For one annealing.
        most_work_per_node: Likewise.
        pattern: The arcs that each partition may use, in turn.
        tight_arcs_per_node: How many arcs of least reduced cost a "tight" partition may use.
        partitions_remembered: Those whose trees a "recombined" partition draws on.
        waves: Adjacent regions that change at once undo each other's gains, so a partition has so many passes.
    """

    sources_per_region: tuple[float, float] = (100, 1000)
    heat: tuple[float, float] = (0.15, 1.0)
    heat_when_stalled: tuple[float, float] = (0.15, 3.0)
    stall: float = 0.002
    restart_chance: float = 0.5
    least_work_per_node: float = 2_000
    most_work_per_node: tuple[float, float] = (10_000, 200_000)
    pattern: tuple[str, ...] = ("all", "relaxed", "all", "tight", "recombined")
    tight_arcs_per_node: tuple[float, float] = (1, 25)
    partitions_remembered: int = 4
    waves: int = 4
    annealing: AnnealingParams = field(default_factory=AnnealingParams)


Timer = Callable[[], Callable[[], float]]  # starts a clock that tells the share of the remaining time used


class Hints(NamedTuple):
    """What the proof knows of each arc."""

    least_costs: Floats | None = None  # the least J of a tree that has it
    share: Floats | None = None  # how far the relaxation builds it


class Finding(NamedTuple):
    """What one region's search would change, and the nodes of the tree that it tried."""

    nodes: Indices
    old: Indices
    new: Indices
    tried: Indices


class Pass(NamedTuple):
    tasks: list[Callable[[], Finding]]
    work: float


class _Partition(NamedTuple):
    """One cutting of the network into cells, which the next few passes go through."""

    cells: list[Indices]
    wave: int
    work_per_node: float
    allowed: Flags | None
    cost: float  # of the tree when it was drawn
    stalled: bool


class LocalSearch:
    """Its tasks read only a snapshot, so they can run in any order or at once, with the same findings."""

    def __init__(self, network: Network, shortest: Floats, tree: Indices, seed: int, params: SearchParams) -> None:
        """Each node's arcs must be sorted by C. ``shortest`` holds the shortest D-distances to the root."""
        self.network, self.shortest, self.params = network, shortest, params
        self.hints = Hints()
        self._forest = new_forest(network, shortest, tree, 0, turnable=False)
        self._random = np.random.default_rng(seed)
        self._last_tried = np.full(len(tree), -self.params.partitions_remembered)
        self._partition, self._partitions = _Partition([], 0, 0.0, None, math.inf, False), 0

    def tree(self) -> Indices:
        return self._forest.node["parent_arc"].copy()

    def plan_pass(self, budget: float, tasks: int, timer: Timer) -> Pass:
        """Plan about ``tasks`` tasks or more, at a rate at which ``budget`` would cover the network once."""
        snapshot = take_snapshot(self.network, self.tree())
        if not self._partition.cells:
            self._partition = self._new_partition(snapshot, budget, tasks)
            self._partitions += 1
        partition, total = self._partition, 0.0
        planned: list[Callable[[], Finding]] = []
        while partition.cells and len(planned) < partition.wave:
            cell = partition.cells.pop()
            work = partition.work_per_node * np.count_nonzero(snapshot.tree[cell] != NONE)
            heat = self._between(self.params.heat_when_stalled if partition.stalled else self.params.heat)
            trial = Trial(work, heat, int(self._random.integers(2**63)))
            restart = partition.stalled and self._random.random() < self.params.restart_chance
            planned.append(partial(self._search, snapshot, cell, partition.allowed, trial, restart, timer))
            total += work
        return Pass(planned, total)

    def adopt(self, findings: list[Finding]) -> None:
        for finding in findings:
            self._last_tried[finding.tried] = self._partitions
            adopt_changes(self._forest, finding.nodes, finding.old, finding.new)

    def take_in(self, tree: Indices) -> Indices:
        """Cross the own tree with a pruned one from elsewhere, starting from the better. Return the result."""
        own = self.tree()
        self._last_tried[tree != NONE] = self._partitions
        if tree_cost(self.network, tree) < tree_cost(self.network, own):
            self._forest, tree = new_forest(self.network, self.shortest, tree, 0, turnable=False), own
        cross_with(self._forest, tree)
        return self.tree()

    def _between(self, ends: tuple[float, float]) -> float:
        return ends[0] * (ends[1] / ends[0]) ** self._random.random()

    def _new_partition(self, snapshot: Snapshot, budget: float, tasks: int) -> _Partition:
        wanted = np.count_nonzero(self.network.w) / self._between(self.params.sources_per_region)
        cells = sorted(draw_cells(self.network, snapshot.parent, wanted, self._random), key=len)
        copies, arcs = -(-tasks // len(cells)), snapshot.tree[snapshot.tree != NONE]
        work_per_node = np.clip(
            budget / (copies * len(arcs)),
            self.params.least_work_per_node,
            self._between(self.params.most_work_per_node),
        )
        if not self._partitions:  # a quick first pass takes the easy gains, in case time is short
            work_per_node = self.params.least_work_per_node
        cost = tree_cost(self.network, snapshot.tree)
        least_gain = self.params.stall * ordinary_construction(self.network, snapshot.tree)
        return _Partition(
            cells=cells * copies,
            wave=max(tasks, len(cells) // self.params.waves),
            work_per_node=float(work_per_node),
            allowed=self._allowed_arcs(snapshot, cost),
            cost=cost,
            stalled=bool(self._partition.cost - cost < least_gain),
        )

    def _allowed_arcs(self, snapshot: Snapshot, cost: float) -> Flags | None:
        kind, least = self.params.pattern[self._partitions % len(self.params.pattern)], self.hints.least_costs
        in_tree, share = snapshot.tree != NONE, self.hints.share
        if kind == "recombined":
            is_recent = self._last_tried > self._partitions - self.params.partitions_remembered
            return self._arcs_among(in_tree | is_recent)
        if least is None:
            return None
        if kind == "relaxed" and share is not None:
            is_used = np.bincount(self.network.tail, share, len(in_tree)) > 0.02
            either_way = share + np.append(share, 0.0)[twins(self.network)]
            is_cheap = least <= np.partition(least, len(least) // 20)[len(least) // 20]
            return self._arcs_among(in_tree | is_used) & ((either_way > 0) | is_cheap)
        if kind in ("tight", "relaxed"):
            count = min(int(self._between(self.params.tight_arcs_per_node) * len(snapshot.tree)), len(least) // 3)
            cost = min(cost, np.partition(least, count)[count])
        return least <= cost * (1 + 1e-9)

    def _arcs_among(self, nodes: Flags) -> Flags:
        nodes[ROOT] = True
        return nodes[self.network.tail] & nodes[self.network.head]

    def _search(
        self, snapshot: Snapshot, cell: Indices, allowed: Flags | None, trial: Trial, restart: bool, timer: Timer
    ) -> Finding:
        time_used = timer()
        if time_used() > 1:
            return Finding(*np.empty((4, 0), np.int32))
        part = region(self.network, snapshot, cell, allowed)
        network, shortest = part.network, self.shortest[part.node]
        tried = start = part.tree_from(snapshot.tree)
        if restart:
            tried = perturbed_tree(network, None if allowed is None else allowed[part.arc], trial.seed)
        tried = anneal(network, shortest, tried, trial, self.params.annealing, time_used)
        better, worse = sorted([tried, start], key=partial(tree_cost, network))
        forest = new_forest(network, shortest, better, 0, turnable=False)
        cross_with(forest, worse)
        best = forest.node["parent_arc"]
        changed = positions(best != start)
        old, new = lookup(part.arc, start[changed]), lookup(part.arc, best[changed])
        return Finding(part.node[changed], old, new, part.node[tried != NONE])


def perturbed_tree(network: Network, favoured: Flags | None, seed: int) -> Indices:
    """For a restart: shortest paths under a shaken ``C + flow·D``, for a flow between one source's and all."""
    random, demand = np.random.default_rng(seed), network.w[network.w > 0]
    flow = demand.mean() * len(demand) ** random.random()
    length = network.C * random.uniform(0.5, 1.5, len(network.C)) + flow * network.D
    if favoured is not None:
        length[~favoured] *= AVOIDANCE
    return prune(network, shortest_paths(network, length).parent_arc)
