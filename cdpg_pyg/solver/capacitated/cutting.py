"""The bound of the model's LP with cuts, and then of HiGHS's branch and bound on the sizes that it leaves.

The LP's bound is computed here, by a formula that holds for any duals.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import highspy
import numpy as np

from cdpg_pyg.graph.network import Floats, Indices, positions, select_arcs
from cdpg_pyg.solver.bounds.cuts import violated_cuts
from cdpg_pyg.solver.bounds.dual import EPSILON
from cdpg_pyg.solver.bounds.flow_model import run_highs
from cdpg_pyg.solver.bounds.highs import Basis, add_rows, basis_of, new_simplex, set_basis
from cdpg_pyg.solver.capacitated.capacity_cuts import Cut, capacity_cuts
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.program import CapacitatedModel, Rows
from cdpg_pyg.solver.run import Context

CUTS_PER_ROUND = 60
IDLE_ROUNDS = 3  # after which a slack cut is dropped
STALLED_ROUNDS = 5  # the cuts have finished when so many rounds ...
LEAST_PROGRESS = 0.01  # ... have closed less than this share of the gap


class Cutting:
    """``upper_bound`` is the cost of a tree, or more than that of any."""

    def __init__(self, links: Links, upper_bound: float, seed: int) -> None:
        self.model, self.bound, self.finished = CapacitatedModel(links, upper_bound), 0.0, False
        network, link, sizes = links.network, links.link_of_size, np.arange(len(links.sizes.C), dtype=np.int32)
        tail, head = network.tail[link], network.head[link]
        self._sized = select_arcs(tail, head, links.sizes.C, links.capacity, network.w, sizes)
        self._least_costs = np.zeros(len(link))  # of a tree that has each size
        self._is_open, self._closed_at = np.ones(len(self.model.cost), bool), math.inf  # by column
        self._random, self._first_cut = np.random.default_rng(seed), len(self.model.rows.lower)
        self._idle = np.zeros(self._first_cut, np.int32)
        self._bounds: list[float] = []
        self._highs: Any = None
        self._basis: Basis = None

    def close(self) -> None:
        """Until the next round it holds nothing of HiGHS, and so can be pickled."""
        if self._highs is not None:
            self._basis, self._highs = basis_of(self._highs), None

    def cut(self, upper_bound: float, work: float, stop: Callable[[], bool]) -> tuple[Floats | None, float]:
        """One round, or what this work allows of it. Return how far each link is built, and the work done."""
        highs, model, done = self._open(), self.model, 0.0
        size = model.rows.matrix.nnz + 10 * len(model.rows.lower)
        while True:
            highs.run()
            done += size * (5 + highs.getInfo().simplex_iteration_count / 12)
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
            if done > work or stop():
                self._certify(np.asarray(highs.getSolution().row_dual))
                return None, done
        solution = highs.getSolution()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.finished = True
            return None, done
        self._certify(np.asarray(solution.row_dual))
        built = np.clip(np.asarray(solution.col_value)[1 : model.binaries], 0.0, 1.0)
        share = np.add.reduceat(built, model.links.sizes.start[:-1])
        self._drop_idle_cuts(np.asarray(solution.row_value))
        self._close_dear_sizes(upper_bound)
        cuts = capacity_cuts(self._sized, built, max(CUTS_PER_ROUND, len(self._sized.w) // 2), self._random)
        cuts += self._connecting_cuts(built)
        if cuts:
            self._send(model.add(cuts))
            self._idle = np.append(self._idle, np.zeros(len(cuts), np.int32))
        self._bounds.append(self.bound)
        earlier = self._bounds[-1 - STALLED_ROUNDS] if len(self._bounds) > STALLED_ROUNDS else -math.inf
        gap = min(upper_bound - self.bound, self.bound)
        self.finished = gap < 0 or self.bound - earlier <= LEAST_PROGRESS * gap
        return share, done + 10_000 * len(self._sized.w)

    def open_sizes(self, upper_bound: float) -> np.ndarray:
        return self._least_costs < upper_bound

    def branch(self, tree: Indices | None, upper_bound: float, work: float, context: Context) -> Floats | None:
        """Run HiGHS from a tree of this cost, or from none. Return which links its best solution builds."""
        model, start = self.model, self.model.point(tree)
        program, columns = model.program(self.open_sizes(upper_bound) | (start[1 : model.binaries] > 0))
        outcome = run_highs(program, start[columns], work, context.timed, context.stop)
        if outcome.bound <= model.cost @ start:  # else it failed numerically
            self.bound = max(self.bound, min(outcome.bound * model.unit * (1 - 1e-11), upper_bound))
        if outcome.chosen is None or not outcome.chosen.all():
            return None
        built = np.zeros(len(model.links.low))
        built[model.links.link_of_size[columns[outcome.chosen] - 1]] = 1.0
        return built

    def _certify(self, duals: Floats) -> None:
        """Sizes that were closed earlier are in no tree below an earlier upper bound, which caps this bound."""
        model, (matrix, lower, upper) = self.model, self.model.rows
        duals = np.where(np.isfinite(upper), np.nan_to_num(duals), np.maximum(np.nan_to_num(duals), 0.0))
        reduced, sides = model.cost - matrix.T @ duals, duals * np.where(duals < 0, upper, lower)
        magnitude = np.abs(sides).sum() + (abs(matrix).T @ np.abs(duals)).sum()
        gains = np.minimum(reduced, 0.0) * self._is_open
        bound = sides.sum() + gains.sum() - EPSILON * (len(duals) + 64) * magnitude
        least_costs = (bound + np.maximum(reduced[1 : model.binaries], 0.0)) * model.unit * (1 - 1e-11)
        self._least_costs = np.maximum(self._least_costs, np.minimum(least_costs, self._closed_at))
        self.bound = max(self.bound, min(bound * model.unit * (1 - 1e-11), self._closed_at))

    def _close_dear_sizes(self, upper_bound: float) -> None:
        closed = 1 + positions(~self.open_sizes(upper_bound) & self._is_open[1 : self.model.binaries])
        if len(closed):
            self._is_open[closed], self._closed_at = False, min(self._closed_at, upper_bound)
            self._fix_at_zero(closed)

    def _fix_at_zero(self, columns: Indices) -> None:
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.zeros(len(columns)))

    def _open(self) -> Any:
        if self._highs is None:
            self._highs = new_simplex(self.model.cost, 1.0)
            self._send(self.model.rows)
            self._fix_at_zero(positions(~self._is_open))
            set_basis(self._highs, self._basis)
        return self._highs

    def _connecting_cuts(self, built: Floats) -> list[Cut]:
        sized = self._sized
        start, size, count = violated_cuts(sized, built, positions(sized.w > 0), 1, 5 * len(built))[0]
        ends = pairwise(start[: count[0] + 1])
        return [Cut(size[first:end], np.ones(end - first), 1.0) for first, end in ends]

    def _drop_idle_cuts(self, values: Floats) -> None:
        self._idle = np.where(values > self.model.rows.lower + 1e-6, self._idle + 1, 0)
        self._idle[: self._first_cut] = 0
        gone = self._idle >= IDLE_ROUNDS
        self._highs.deleteRows(int(gone.sum()), positions(gone))
        self.model.keep_rows(~gone)
        self._idle = self._idle[~gone]

    def _send(self, rows: Rows) -> None:
        add_rows(self._highs, rows.lower, rows.upper, rows.matrix.indptr, rows.matrix.indices, rows.matrix.data)
