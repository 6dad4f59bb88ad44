"""A subproblem without limits: local search beside a dual bound, and a new presolve when that rules out enough."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cdpg_pyg.graph.network import Flags, Floats, Indices, Network, inverse, lookup
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.subnetworks import Part, component_labels
from cdpg_pyg.graph.tree import node_costs, tree_cost
from cdpg_pyg.solver.bounds.dual import Potentials, first_arc_costs, is_integral
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.inheritance import inherit
from cdpg_pyg.solver.bounds.prover import Prover
from cdpg_pyg.solver.construct.completion import complete_tree
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.presolve.edit import new_edit
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.presolve.rules import RULES, presolve
from cdpg_pyg.solver.run import SECONDS_PER_WORK, Run
from cdpg_pyg.solver.schedule import shares
from cdpg_pyg.solver.search.local import Hints, LocalSearch
from cdpg_pyg.solver.subproblem import Subproblem, Task, is_closed
from cdpg_pyg.solver.uncapacitated.params import UncapacitatedParams
from cdpg_pyg.solver.warm_up import warm_up_solver
from cdpg_pyg.solver.workers import Workers


@dataclass
class Budget:
    """The work of the search, or of the proof."""

    left: float = 0.0  # granted and not yet spent
    gain: float = 0.0  # in the gap, for each unit of work, lately

    def record(self, gain: float, left_before: float) -> None:
        if left_before > self.left:
            self.gain = self.gain / 4 + gain / (left_before - self.left)


class Uncapacitated(Subproblem):
    """``shortest`` is each node's D-distance to the root."""

    warm_up = staticmethod(warm_up_solver)

    def __init__(
        self,
        network: Network,
        shortest: Floats,
        tree: Indices,
        bound: float,
        seed: int,
        params: UncapacitatedParams,
    ) -> None:
        super().__init__(network, tree, bound, seed)
        self.shortest, self.params = shortest, params
        self.cost, self.is_integral = tree_cost(network, tree), is_integral(network)
        self.size = max(int(np.count_nonzero(network.w)), len(network.w) // params.nodes_per_source)
        self.searching, self.proving = Budget(), Budget()
        self.search: LocalSearch | None = None
        self.prover: Prover | None = None
        self.inherited: Potentials | None = None  # from the subproblem that this one was a part of
        self.share: Floats | None = None  # how far the relaxation lately built each arc
        self._arcs_at_last_presolve = len(network.head)

    def merge(self, first: Indices, second: Indices) -> Indices:
        return merge_trees(self.network, first, second)

    def own_bound(self) -> float:
        prover = self.prover
        return max(self.bound, prover.bound if prover else 0.0)

    def proof_share(self) -> float:
        """By which of the two has lately closed the gap faster."""
        if self.prover is not None and not self.prover.spent:  # it has yet to show what it can gain
            return 0.5
        both = self.searching.gain + self.proving.gain
        return float(np.clip((self.proving.gain + 1e-300) / (both + 2e-300), 0.3, 0.8))

    def presolve(self, workers: Workers) -> None:
        if self._is_short_of_time(workers.run):
            self._search_first(workers)
        self._split(self._reduced(None, workers), workers)
        if self.params.stages.gradient:
            workers.map([partial(part._descend, workers) for part in self._open_parts()])

    def improve(self, task: Task, workers: Workers) -> None:
        self.searching.left += task.search_work
        self.proving.left += task.proof_work
        if not task.proof_work and self.prover is not None and not self.prover.spent:
            # What the proof was granted is too little for a subproblem of this size.
            self.searching.left, self.proving.left = self.searching.left + self.proving.left, 0.0
        if self.prover is None and len(self.network.head) <= self.params.ascend_first:
            self._ascend(workers)
        again = True
        while again and self.split is None and self.is_open and not workers.stopped():
            again = self._search_and_prove(task, workers)
            if self.prover is not None and self.params.stages.presolve and self.is_open and not workers.stopped():
                self._split_again(self.prover, workers)
        if not self.is_open:
            self._release()
        elif self.split is not None:
            self._pass_on(task, workers)

    def _open_parts(self) -> list["Uncapacitated"]:
        return [part for part in self.open_subproblems() if isinstance(part, Uncapacitated)]

    def _offer(self, tree: Indices) -> None:
        cost = tree_cost(self.network, tree)
        if cost <= self.cost:
            self.tree, self.cost = tree, cost

    def _release(self) -> None:
        """Free the memory of the search and the proof."""
        self.bound = self.figures()[1]
        self.search = self.prover = self.share = None

    def _pass_on(self, task: Task, workers: Workers) -> None:
        """What is left of a task goes to the parts. Each gets at least a quick search."""
        parts, search, proof = self.open_subproblems(), max(self.searching.left, 1.0), self.proving.left
        tasks = [
            Task(part, search * share, proof * share, task.spare_work * share, task.thorough)
            for part, share in zip(parts, shares(parts), strict=True)
        ]
        workers.map([partial(one.do, workers) for one in tasks])

    def _is_short_of_time(self, run: Run) -> bool:
        """Whether the presolve and the first bound could use up the time. Further threads hardly speed them up."""
        params, arcs, nodes = self.params, len(self.network.head), len(self.network.w)
        work = max(params.preparing_work * min(arcs, params.dense * nodes), params.least_preparing)
        is_worthwhile = params.stages.local_search and arcs > params.nearly_a_tree * nodes
        return is_worthwhile and run.remaining() < work * SECONDS_PER_WORK

    def _search_first(self, workers: Workers) -> None:
        """The search of a first round. Its parts stand in this subproblem meanwhile, so a stop loses nothing."""
        self._split(Reduction(self.network), workers)
        parts, schedule = self._open_parts(), self.params.schedule
        if workers.stopped() or not parts:
            return
        work = schedule.standard_rounds[0][0] * schedule.standard_work(self.size)
        for part, share in zip(parts, shares(parts), strict=True):
            part.searching.left = work * share
        workers.map([partial(part._search, Hints(), workers) for part in parts])
        if not workers.stopped():
            self._offer(self.best_tree())
            self._release()
            self.split = None

    def _reduced(self, ruled_out: Flags | None, workers: Workers) -> Reduction:
        reduction, stages = Reduction(self.network), self.params.stages
        if ruled_out is not None:
            reduction.apply("reduced costs", new_edit(self.network)._replace(dropped=ruled_out))
        if stages.presolve:
            rules = tuple(rule for rule in RULES if stages.subsets or not rule.uses_subsets)
            presolve(reduction, rules, self.params.presolve, workers.stopped)
        return reduction

    def _split(self, reduction: Reduction, workers: Workers, potentials: Potentials | None = None) -> None:
        network, shortest, tree = reduction.network, self.shortest, self.tree
        if workers.stopped():
            return
        if reduction.changed:
            survives = np.zeros(len(network.head))
            survives[reduction.surviving_arcs(tree)] = 1.0
            shortest, tree = shortest_paths(network, network.D).distance, complete_tree(network, survives)

        def make(part: Part, own_tree: Indices, bound: float) -> Uncapacitated:
            made = Uncapacitated(part.network, shortest[part.node], own_tree, bound, self.new_seed(), self.params)
            if potentials is not None and len(part.node) > len(tree) / 10:
                node = lookup(inverse(part.node, len(tree)), reduction.node)
                made.inherited = inherit(potentials, self.network.w, node, self.shortest, made.shortest)
            return made

        by_node = node_costs(network, tree), first_arc_costs(network, shortest)
        self.decompose(reduction, tree, by_node, make, workers.stopped, self.params.bundling)
        if self.split is not None:
            self._release()

    def _split_again(self, prover: Prover, workers: Workers) -> None:
        """Without the arcs that the bound rules out. That loses what the proof has built up, so the more it has,
        the smaller the parts must be."""
        ruled_out = prover.ruled_out(self.tree, self.cost)
        at_stake = max(prover.at_stake, int(len(ruled_out) > self.params.quick_ascent))
        shrinkage, arcs_left = self.params.least_shrinkage[at_stake], int(np.count_nonzero(~ruled_out))
        if arcs_left > (1 - shrinkage / 2) * self._arcs_at_last_presolve:
            return
        self._arcs_at_last_presolve, reduction = arcs_left, self._reduced(ruled_out, workers)
        largest = np.bincount(component_labels(reduction.network)).max()
        if largest <= (1 - shrinkage) * (len(self.network.w) - 1):
            self._split(reduction, workers, prover.certificate.potentials if prover.spent["subgradient"] else None)

    def _descend(self, workers: Workers) -> None:
        """One round of the gradient stage."""
        if workers.stopped():
            return
        schedule, start = Schedule(), None if workers.run.warm_start is None else self.tree
        stage = GradientStage(self.network, schedule, self.new_seed(), start)
        while stage.steps < schedule.steps_per_round and self.is_open and not workers.stopped():
            stage.step()
            self._offer(stage.best)

    def _search_and_prove(self, task: Task, workers: Workers) -> bool:
        """Return whether the proof has work left for more."""
        cost, self.bound = self.figures()
        incumbent, searching, proving = Incumbent(self.network, self.tree), self.searching.left, self.proving.left
        hints = Hints(None if self.prover is None else self.prover.least_costs, self.share)
        prove, search = partial(self._prove, task, incumbent, workers), partial(self._search, hints, workers)
        again, _ = workers.map([prove, search])
        self.searching.record(cost - self.cost, searching)
        self.proving.record(self.own_bound() - self.bound, proving)
        self.bound = self.own_bound()
        self.share = self.share if incumbent.share is None else incumbent.share
        for tree in (incumbent.rounded, incumbent.tree if incumbent.cost < cost else None):
            if tree is not None:
                self._offer(tree if self.search is None else self.search.take_in(tree))
        return bool(again)

    def _search(self, hints: Hints, workers: Workers) -> None:
        budget, context = self.searching, workers.context()
        regions = max(2, workers.run.threads) if context.timed else 2

        def goes_on() -> bool:
            bound = self.own_bound() if context.timed else self.bound  # the latter waits for the proof to pause
            return budget.left > 0 and not workers.stopped() and not is_closed(self.cost, bound)

        if not self.params.stages.local_search or not goes_on():
            return
        if self.search is None:
            self.search = LocalSearch(self.network, self.shortest, self.tree, self.new_seed(), self.params.search)
        self.search.hints = hints
        while goes_on():
            planned = self.search.plan_pass(budget.left, regions, context.timer)
            budget.left -= planned.work
            self.search.adopt(workers.map(planned.tasks))
            self._offer(self.search.tree())

    def _ascend(self, workers: Workers) -> None:
        if self.params.stages.bound and not workers.stopped():
            self.prover = Prover(self.network, self.shortest, self.params.proof, workers.context(), self.inherited)
            self.inherited = None

    def _prove(self, task: Task, incumbent: Incumbent, workers: Workers) -> bool:
        """Take the next step that the work allows. Return whether there was one."""
        prover, budget, context = self.prover, self.proving, workers.context()
        if prover is None:
            self._ascend(workers)
            return self.prover is not None
        if budget.left <= 0:
            return False
        if self.params.stages.subsets and prover.try_subsets(
            incumbent, 2 * budget.left + task.spare_work, context
        ):
            return False
        done = prover.advance(incumbent, budget.left, task.thorough, context)
        budget.left -= done
        return done > 0
