"""One piece's turn in a round: it is searched and bounded side by side.

Without a time limit they exchange what they know only between turns, which keeps a run reproducible.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Event

import numpy as np

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.solver.capacitated.annealing import Annealing
from cdpg_pyg.solver.capacitated.links import size_tree
from cdpg_pyg.solver.capacitated.params import SizingParams
from cdpg_pyg.solver.capacitated.piece import SizedPiece
from cdpg_pyg.solver.capacitated.proof import Proof
from cdpg_pyg.solver.capacitated.recombination import Branches
from cdpg_pyg.solver.workers import Workers

RUNS_PER_TURN = 2  # of annealing, at least
RUNS_PER_RECOMBINATION = 8
RUNS_PER_RETURN = 4  # to the best tree


class Turns:
    """All that works on one piece."""

    def __init__(self, piece: SizedPiece, seed: int, params: SizingParams, workers: Workers) -> None:
        self.piece, self._params, self._workers = piece, params, workers
        self._seeds = np.random.default_rng(seed)
        self._proof: Proof | None = None
        self._proof_balance, self._branches = 0.0, Branches(piece.links)
        self._annealings: list[Annealing] = []
        self._starts: list[Indices] = []  # trees of the proof that have yet to be annealed

    def take(self, work: float, thorough: bool) -> None:
        """The search and the proof get this work each."""
        if self._workers.stopped():
            return
        if self._proof is None:
            self._proof = Proof(self.piece, self._new_seed(), self._params, self._workers.run)
            self._proof.open(self._workers.means())
            self._take_in(self._proof)
        if self.piece.is_open and not self._workers.stopped():
            self._search_and_prove(self._proof, work, thorough)
            self._take_in(self._proof)
        if not self.piece.is_open:
            self._proof, self._annealings = None, []

    def _search_and_prove(self, proof: Proof, work: float, thorough: bool) -> None:
        run, proved, searched = self._workers.run, Event(), Event()
        searches = max(1, run.threads if run.time_limit and thorough else 1) * self._params.stages.local_search
        while len(self._annealings) < searches:
            self._annealings.append(Annealing(self.piece.links, self._new_seed(), self._params.annealing))
        proof.begin_turn()
        self._proof_balance += work
        tasks = [partial(self._search, one, work, proved, searched) for one in self._annealings]
        self._workers.map([partial(self._prove, proof, thorough, proved), *tasks])

    def _prove(self, proof: Proof, thorough: bool, proved: Event) -> None:
        means, upper_bound = self._workers.means(), self.piece.cost
        try:
            while self._proof_balance > 0 and not self._is_over():
                if means.timed:
                    proof.begin_turn()
                done = proof.advance(self._proof_balance, thorough, means._replace(stop=self._is_over))
                self._proof_balance -= done or self._proof_balance
                if means.timed:
                    self._take_in(proof)
                elif self.piece.bound >= upper_bound * (1 - 1e-9):
                    return
        finally:
            proved.set()

    def _search(self, annealing: Annealing, work: float, proved: Event, searched: Event) -> None:
        """With a time limit it lasts as long as the proof, and one that starts late ends with the others."""
        timed, length = self._workers.run.time_limit is not None, min(work / RUNS_PER_TURN, annealing.full_work)
        while not self._is_over() and not (proved.is_set() and searched.is_set()) and (work > 0 or timed):
            start = prune(self.piece.links.network, self._next_start(annealing, length))
            annealing.run(start, length, self._timer(), self._keep)
            if (work := work - length) <= 0:
                searched.set()
            if annealing.runs % RUNS_PER_RECOMBINATION == 0:
                self._recombine(RUNS_PER_RECOMBINATION * length / 4)

    def _keep(self, tree: Indices) -> None:
        self.piece.offer(tree)
        self._branches.add(tree)

    def _recombine(self, work: float) -> None:
        if self.piece.has_tree and not self._is_over():
            means = self._workers.means()._replace(stop=self._is_over)
            if (tree := self._branches.recombine(self.piece.tree, work, means)) is not None:
                self.piece.offer(tree)

    def _next_start(self, annealing: Annealing, length: float) -> Indices:
        """Runs that all start from the best tree stay in its valley, so most go on where the last one ended."""
        if annealing.runs % 2 == 0:
            with suppress(IndexError):  # another thread may have taken the last
                return self._starts.pop()
        if annealing.runs % RUNS_PER_RETURN and length >= annealing.full_work:
            return annealing.last_tree()
        return self.piece.tree

    def _take_in(self, proof: Proof) -> None:
        found, proof.found = proof.found, []
        for tree in found:
            self.piece.offer(tree)
        if found:
            self._starts = sorted(found, key=lambda tree: -size_tree(self.piece.links, tree).cost.sum())[-2:]

    def _timer(self) -> Callable[[], float]:
        time_used = self._workers.timer()
        return lambda: math.inf if self._is_over() else time_used() / 0.95

    def _is_over(self) -> bool:
        return self._workers.stopped() or (self._workers.run.time_limit is not None and not self.piece.is_open)

    def _new_seed(self) -> int:
        return int(self._seeds.integers(2**62))
