"""A subproblem with limits: annealing beside a proof. Its best tree may be overloaded."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from threading import Event

import numpy as np

from cdpg_pyg.graph.network import Floats, Indices, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.preflow import cut_off_nodes
from cdpg_pyg.graph.subnetworks import Part, component_labels
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.solver.bounds.dual import first_arc_costs, is_integral
from cdpg_pyg.solver.capacitated.annealing import Annealing, AnnealingParams
from cdpg_pyg.solver.capacitated.capacity_cuts import capacity_cuts
from cdpg_pyg.solver.capacitated.enumeration import enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import Links, links_of, merge_sized, on_network, size_tree
from cdpg_pyg.solver.capacitated.params import CapacitatedParams
from cdpg_pyg.solver.capacitated.proof import Proof
from cdpg_pyg.solver.capacitated.relaxation import quick_bound
from cdpg_pyg.solver.capacitated.set_partitioning import BranchPool
from cdpg_pyg.solver.capacitated.tightening import tighten_flows
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.run import Context
from cdpg_pyg.solver.subproblem import Subproblem, Task
from cdpg_pyg.solver.warm_up import tiny_instance, warm_up_solver
from cdpg_pyg.solver.workers import Lock, Workers

RUNS_PER_TASK = 2  # of annealing, at least
RUNS_PER_PARTITIONING = 8
RUNS_PER_RETURN = 4  # to the best tree


class Capacitated(Subproblem):
    SEED_BITS = 62  # the relaxation adds its steps to one

    def __init__(self, links: Links, tree: Indices, bound: float, seed: int, params: CapacitatedParams) -> None:
        network, sizes = links.network, links.sizes
        super().__init__(network, tree, bound, seed)
        self.links, self.params, self.size = links, params, len(tree)
        self.cost, self.is_integral = self._cost_of(tree), is_integral(network._replace(C=sizes.C, D=sizes.D))
        dearest = np.zeros(len(network.w))
        np.maximum.at(dearest, network.tail[links.link_of_size], sizes.C + links.capacity * sizes.D)
        self._ceiling = 2 * float(dearest.sum()) or 1.0  # twice what any tree can cost
        self._lock, self._pool = Lock(), BranchPool(links)
        self._proof: Proof | None = None
        self._proof_balance = 0.0
        self._annealings: list[Annealing] = []
        self._starts: list[Indices] = []  # trees of the proof that have yet to be annealed

    @staticmethod
    @cache
    def warm_up() -> None:
        warm_up_solver()
        tiny = tiny_instance()
        links = tighten_flows(links_of(replace(tiny, max_flow=np.full(len(tiny.tail), 2.0))))
        network = links.network
        tree = np.insert(positions(network.head == 0), 0, -1)
        size_tree(links, tree)
        quick_bound(links)
        cut_off_nodes(network, links.widest, lambda: False)
        enumerate_trees(links, new_enumeration(links), 1.0)
        Annealing(links, 0, AnnealingParams()).run(tree, 100_000.0, Context().timer(), lambda _: None)
        capacity_cuts(network._replace(D=links.high), np.full(len(links.low), 0.01), 1, np.random.default_rng(0))

    def merge(self, first: Indices, second: Indices) -> Indices:
        return merge_sized(self.links, first, second)

    def own_bound(self) -> float:
        if self.cost == math.inf and self.bound > 0.75 * self._ceiling:
            return math.inf
        return min(self.bound, self.cost)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, self.rounded_up(bound))

    @property
    def upper_bound(self) -> float:
        """No tree that costs this much is of interest."""
        if self.cost == math.inf:
            return self._ceiling
        return self.cost - 0.99 if self.is_integral and self.cost > 1 else self.cost

    @cached_property
    def first_bounds(self) -> Floats:
        """By node. A component of one node, such as a bridge, is closed at once."""
        label = component_labels(self.network)
        is_alone = np.bincount(label)[label] == 1
        least = first_arc_costs(self.network, shortest_paths(self.network, self.network.D).distance)
        return np.where(is_alone, size_tree(self.links, self.tree).cost * (1 - 1e-12), least)

    @property
    def parts(self) -> list["Capacitated"]:
        return [part for part in self.split.subproblems if isinstance(part, Capacitated)] if self.split else []

    def impossible_nodes(self) -> Indices:
        """Those of a part that is proven to have no tree, if there is one."""
        for place, part in enumerate(self.parts):
            if self.split and part.own_bound() == math.inf:
                return self.split.parts[place].node[1:]
        label = component_labels(self.network)
        return positions(np.isinf(np.bincount(label, self.first_bounds))[label])

    def presolve(self, workers: Workers) -> None:
        def make(part: Part, tree: Indices, bound: float) -> Capacitated:
            return Capacitated(
                on_network(self.links, part.network, part.arc), tree, bound, self.new_seed(), self.params
            )

        by_node = size_tree(self.links, self.tree).cost, self.first_bounds
        self.decompose(Reduction(self.network), self.tree, by_node, make, workers.stopped)

    def improve(self, task: Task, workers: Workers) -> None:
        if workers.stopped():
            return
        proof = self._proof = self._proof or self._open_proof(workers.context())
        if self.is_open and not workers.stopped():
            self._search_and_prove(proof, task, workers)
            self._take_in(proof)
        proof.close()
        if not self.is_open:
            self._proof, self._annealings = None, []

    def _cost_of(self, tree: Indices) -> float:
        return float(size_tree(self.links, tree).cost.sum())

    def _offer(self, tree: Indices) -> None:
        """Take what is better in it. Any thread may."""
        with self._lock:
            tree = self.merge(self.tree, tree)
            self.tree, self.cost = tree, self._cost_of(tree)

    def _open_proof(self, context: Context) -> Proof:
        """Solve a small subproblem outright. A larger one gets its first good tree and its first bound."""
        proof = Proof(self.links, self.new_seed(), self.params)
        self._inform(proof)
        proof.enumerate_briefly(context)
        self.raise_bound(proof.bound)
        for tree in proof.found:
            self._offer(tree)
        if self.is_open and not context.stop():
            proof.relax(0.0, context)
        self._take_in(proof)
        return proof

    def _inform(self, proof: Proof) -> None:
        proof.set_incumbent(self.tree if self.cost < math.inf else None, self.upper_bound)

    def _take_in(self, proof: Proof) -> None:
        found, proof.found = proof.found, []
        self.raise_bound(proof.bound)
        for tree in found:
            self._offer(tree)
        if found:
            self._starts = sorted(found, key=lambda tree: -self._cost_of(tree))[-2:]

    def _search_and_prove(self, proof: Proof, task: Task, workers: Workers) -> None:
        context, proved, searched = workers.context(), Event(), Event()
        context = context._replace(stop=lambda: workers.stopped() or (context.timed and not self.is_open))
        searches = workers.run.threads if context.timed and task.thorough else 1
        while self.params.stages.local_search and len(self._annealings) < searches:
            self._annealings.append(Annealing(self.links, self.new_seed(), self.params.annealing))
        self._inform(proof)
        self._proof_balance += task.proof_work
        calls = [
            partial(self._search, one, task.search_work, context, proved, searched) for one in self._annealings
        ]
        workers.map([partial(self._prove, proof, task.thorough, context, proved), *calls])

    def _prove(self, proof: Proof, thorough: bool, context: Context, proved: Event) -> None:
        cost = self.cost
        try:
            while self._proof_balance > 0 and not context.stop():
                if context.timed:
                    self._inform(proof)
                done = proof.advance(self._proof_balance, thorough, context)
                self._proof_balance -= done or self._proof_balance
                self.raise_bound(proof.bound)
                if context.timed:
                    self._take_in(proof)
                elif self.bound >= cost * (1 - 1e-9):
                    return
        finally:
            proved.set()

    def _search(self, annealing: Annealing, work: float, context: Context, proved: Event, searched: Event) -> None:
        """With a time limit it lasts as long as the proof, and one that starts late ends with the others."""
        length = min(work / RUNS_PER_TASK, annealing.full_work)
        while not context.stop() and not (proved.is_set() and searched.is_set()) and (work > 0 or context.timed):
            start = prune(self.network, self._next_start(annealing, length))
            annealing.run(start, length, context.timer(), self._keep)
            work -= length
            if work <= 0:
                searched.set()
            if annealing.runs % RUNS_PER_PARTITIONING == 0 and self.cost < math.inf and not context.stop():
                tree = self._pool.cheapest_tree(self.tree, RUNS_PER_PARTITIONING * length / 4, context)
                if tree is not None:
                    self._offer(tree)

    def _keep(self, tree: Indices) -> None:
        self._offer(tree)
        self._pool.add(tree)

    def _next_start(self, annealing: Annealing, length: float) -> Indices:
        """Runs that all start from the best tree stay in its valley, so most go on where the last one ended."""
        if annealing.runs % 2 == 0:
            with suppress(IndexError):  # another thread may have taken the last
                return self._starts.pop()
        if annealing.runs % RUNS_PER_RETURN and length >= annealing.full_work:
            return annealing.last_tree()
        return self.tree
