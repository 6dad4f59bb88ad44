"""One independent piece of an instance, with a lane that searches it and a lane that bounds it.

Without a time limit the two lanes exchange what they know only between rounds, which keeps a run reproducible.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.prover import Prover
from cdpg_pyg.gradient.stage import GradientStage, Schedule
from cdpg_pyg.graph.network import Floats, Indices, Network, lookup
from cdpg_pyg.graph.subnetworks import Part, induced
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.run import Run
from cdpg_pyg.search.local import LocalSearch
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.lanes import Lane

NODES_PER_SOURCE = 8  # a sparser piece gets the effort of one with this many
WORK_PER_SLICE = 4_000_000
SMALL_NETWORK = 10_000  # arcs
CHECKING_SHARE = 0.4  # of the ascent's time: what is kept back before a deadline, to check its prices


@dataclass(frozen=True)
class Stages:
    """Which stages take part. Leaving one out shows what it adds."""

    gradient: bool = True
    local_search: bool = True
    bound: bool = True
    subsets: bool = True


@dataclass(frozen=True)
class Setting:
    """What all pieces of a solve share."""

    stages: Stages
    run: Run
    stopped: Callable[[], bool]


class Piece:
    def __init__(self, setting: Setting, nodes: Indices, sources: int, cost: float, bound: float) -> None:
        """``nodes`` starts with the root. ``cost`` is that of the start tree there."""
        self.setting, self.nodes, self.cost, self._first_bound = setting, nodes, cost, bound
        self.size = max(sources, len(nodes) // NODES_PER_SOURCE)
        self._seed = [setting.run.seed, int(nodes[1])]
        self._timed = setting.run.time_limit is not None
        self._part: Part | None = None
        self._prover: Prover | None = None
        self._incumbent: Incumbent | None = None
        self._local: LocalSearch | None = None
        self._settled_bound = bound  # as the search knows it
        self._search_credit = self._proof_credit = 0.0
        self._gains = np.zeros(2)  # of search and proof for each unit of work, lately
        self._last_round = (cost, bound, 1.0, 1.0)

    def state(self) -> dict[str, Any]:
        """All but the setting, which belongs to one process."""
        return {name: value for name, value in vars(self).items() if name != "setting"}

    @classmethod
    def from_state(cls, state: dict[str, Any], setting: Setting) -> "Piece":
        piece = cls.__new__(cls)
        vars(piece).update(state, setting=setting)
        return piece

    @property
    def bound(self) -> float:
        return max(self._first_bound, self._prover.bound if self._prover else 0.0)

    @property
    def closed(self) -> bool:
        cost, bound = self.cost, self._settled_bound
        if self._timed:
            cost, bound = min(cost, self._incumbent.cost if self._incumbent else cost), self.bound
        return cost - bound <= PROOF_TOLERANCE * cost

    def write_tree(self, whole: Indices) -> None:
        if self._part is not None:
            whole[self.nodes] = lookup(self._part.arc, self._tree)

    def prepare(self, network: Network, distance: Floats, start: Indices) -> Lane:
        """Cut the piece out, and give it a fair tree by one round of the gradient stage."""

        def cut_out() -> tuple[Part, Indices]:
            part = induced(network, self.nodes, network.w[self.nodes], by_cost=True)
            return part, part.tree_from(start)

        ((self._part, self._tree),) = yield [cut_out]
        self._network, self._distance = self._part.network, distance[self.nodes]
        if self.setting.stages.gradient:
            yield from self._descend()

    def first_lanes(self, work: float) -> list[Lane]:
        """A small piece is bounded first, which often spares it the search. A large one has no time to wait."""
        if len(self._network.head) > SMALL_NETWORK:
            return [self._search(work, None), self._ascend()]

        def in_turn() -> Lane:
            yield from self._ascend()
            self._settled_bound = self.bound
            yield from self._search(work, None)

        return [in_turn()]

    def lanes(self, work: float, proof_share: float | None, spare: float, highs: bool) -> list[Lane]:
        """Share out a round's work; by default towards whichever of search and proof closes the gap faster.
        An exact method may take ``spare`` work beyond it."""
        if proof_share is None:
            proof_share = float(np.clip((self._gains[1] + 1e-300) / (self._gains.sum() + 2e-300), 0.2, 0.8))
        proof_work = work * proof_share * (self._prover is not None)
        self._last_round = (self.cost, self.bound, work - proof_work, proof_work)
        prover, hints = self._prover, None
        if prover is not None and prover.certificate is not None:
            hints = partial(prover.least_costs, prover.certificate)
        return [self._prove(self._tree, proof_work, spare, highs), self._search(work - proof_work, hints)]

    def end_round(self) -> None:
        cost, bound, search_work, proof_work = self._last_round
        if self._local is not None:
            gains = [(cost - self.cost) / max(search_work, 1), (self.bound - bound) / max(proof_work, 1)]
            self._gains = self._gains / 4 + np.array(gains) * (search_work > 1)
        self._settled_bound = self.bound
        if self._incumbent is not None and self._incumbent.cost < self.cost:
            self._offer(self._incumbent.tree)
            self._local = None
        if self.closed:  # free its memory
            self._first_bound, self._prover, self._local = self.bound, None, None

    def _offer(self, tree: Indices) -> None:
        cost = tree_cost(self._network, tree)
        if cost <= self.cost:
            self._tree, self.cost = tree, cost

    def _descend(self) -> Lane:
        """One round only: at equal time, further ones gain less than local search does."""
        schedule, seed = Schedule(), int(np.random.default_rng(self._seed).integers(2**63))
        start = None if self.setting.run.warm_start is None else self._tree
        (stage,) = yield [partial(GradientStage, self._network, schedule, seed, start)]
        chunk = max(1, WORK_PER_SLICE // (2 * len(self._network.head)))
        while stage.steps < schedule.steps_per_round and not self.closed:
            yield [partial(stage.advance, min(chunk, schedule.steps_per_round - stage.steps))]
            self._offer(stage.best)

    def _search(self, work: float, hints: Callable[[], Floats] | None) -> Lane:
        self._search_credit += work
        if not self.setting.stages.local_search or self._search_credit <= 0 or self.closed:
            return
        if self._local is None:
            self._seed = [*self._seed, 0]
            (self._local,) = yield [partial(LocalSearch, self._network, self._distance, self._tree, self._seed)]
        local = self._local
        if hints:
            (local.least_costs,) = yield [hints]
        tasks = max(2, self.setting.run.threads) if self._timed else 2
        while self._search_credit > 0 and not self.closed:
            (planned,) = yield [partial(local.plan_pass, self._search_credit, tasks, self._pace)]
            self._search_credit -= planned.work
            local.adopt((yield planned.tasks))
            self._offer(local.tree())

    def _pace(self) -> Callable[[], float]:
        """For a task that starts now: the share of its cooling that must be done, to end by the deadline."""
        run, stopped = self.setting.run, self.setting.stopped
        available = run.remaining()
        return lambda: math.inf if stopped() else 0.0 if available == math.inf else 1 - run.remaining() / available

    def _ascend(self) -> Lane:
        if not self.setting.stages.bound:
            return
        (prover,) = yield [partial(Prover, self._network, self._distance, self._timed)]
        self._prover, run = prover, self.setting.run
        began = run.elapsed()
        while (yield [prover.ascend])[0] and run.remaining() > CHECKING_SHARE * (run.elapsed() - began):
            pass
        yield [prover.certify_ascent]

    def _prove(self, tree: Indices, work: float, spare: float, highs: bool) -> Lane:
        prover, stopped = self._prover, self.setting.stopped
        if prover is None:
            return
        self._incumbent = incumbent = Incumbent(self._network, tree)

        def is_open() -> bool:
            if self._timed:
                return not self.closed
            return incumbent.cost - prover.bound > PROOF_TOLERANCE * incumbent.cost

        self._proof_credit += work
        if self.setting.stages.subsets:
            yield [partial(prover.try_subsets, incumbent, 2 * self._proof_credit + spare, stopped)]
        while is_open() and self._proof_credit > prover.work_to_start():
            (done,) = yield [partial(prover.refine, incumbent, min(self._proof_credit, WORK_PER_SLICE), stopped)]
            self._proof_credit -= done
        if is_open() and highs:
            yield [partial(prover.try_highs, incumbent, work + spare, stopped)]
