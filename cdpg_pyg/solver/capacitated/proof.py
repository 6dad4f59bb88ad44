"""The means that bound a piece with limits, and which of them gets the next work."""

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.solver.bounds.means import Means
from cdpg_pyg.solver.capacitated.enumeration import WORK, enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.params import SizingParams
from cdpg_pyg.solver.capacitated.piece import SizedPiece
from cdpg_pyg.solver.capacitated.relaxation import Relaxation
from cdpg_pyg.solver.construct.completion import complete_tree
from cdpg_pyg.solver.run import Run

if TYPE_CHECKING:
    from cdpg_pyg.solver.capacitated.cutting import Cutting

FAVOURITE = 6  # the means with the best bound gets so many times the work of each other
SLICE_WORK = 1_000_000


def can_be_modelled(links: Links, params: SizingParams) -> bool:
    """Whether the LP is small enough, and HiGHS's tolerances can be trusted."""
    w = links.network.w
    return len(links.sizes.C) <= params.most_modelled and w.sum() <= params.widest_span * w[w > 0].min()


class Proof:
    """It keeps the trees that it meets in ``found``, and learns of the search's in ``begin_turn``."""

    def __init__(self, piece: SizedPiece, seed: int, params: SizingParams, run: Run) -> None:
        self.piece, self.params, self._seed, self._run = piece, params, seed, run
        self.found: list[Indices] = []
        self._spent: Counter[str] = Counter()
        self._enumeration = new_enumeration(piece.links)
        self._relaxation: Relaxation | None = None
        self._cutting: Cutting | None = None
        self._tree: Indices | None = None
        self.begin_turn()

    def begin_turn(self) -> None:
        piece = self.piece
        if piece.has_tree and self._tree is None:
            self._cutting = None  # its costs were scaled for want of a tree
        self._tree, self._upper_bound = piece.tree if piece.has_tree else None, piece.upper_bound

    def open(self, means: Means) -> None:
        """Solve a small piece outright. A larger one gets its first good tree and its first bound."""
        if self.params.stages.subsets and len(self.piece.links.low) <= self.params.most_enumerated:
            self._enumerate(self.params.first_enumeration, means)
            for tree in self.found:
                self.piece.offer(tree)
        if self.piece.is_open and not means.stop():
            self._relax(0.0, means)

    def advance(self, work: float, thorough: bool, means: Means) -> float:
        """Take one step, of about this work at most. Return its work, or 0 if no means is left."""
        shares = self._shares(thorough)
        if not shares:
            return 0.0
        name = min(shares, key=lambda name: self._spent[name] / shares[name])
        step = {"relaxation": self._relax, "cuts": self._cut, "branching": self._branch}.get(name, self._enumerate)
        done = step(work, means)
        self._spent[name] += int(done)
        return done

    def _shares(self, thorough: bool) -> dict[str, float]:
        params, links, cutting, relaxation = self.params, self.piece.links, self._cutting, self._relaxation
        w = links.network.w
        shares: dict[str, float] = {}
        if not params.stages.bound or relaxation is None:
            return shares
        cuts_lead = cutting is None or cutting.bound >= relaxation.bound
        if can_be_modelled(links, params):
            if cutting is None or not cutting.finished:
                shares["cuts"] = FAVOURITE if cuts_lead else 1.0
            elif thorough and cutting.open_sizes(self._upper_bound).sum() <= params.most_branched:
                shares["branching"] = FAVOURITE if cuts_lead else 1.0
        is_outrun = cutting is not None and self._upper_bound - relaxation.bound > 3 * (
            self._upper_bound - cutting.bound
        )
        if not relaxation.finished and not is_outrun:
            shares["relaxation"] = 1.0 if cuts_lead else FAVOURITE
        if params.stages.subsets and len(links.low) <= params.most_enumerated and not self._enumeration.finished:
            shares["enumeration"] = 1.0 if len(links.low) > 3 * len(w) else FAVOURITE
        return shares

    def _relax(self, _: float, means: Means) -> float:
        params = self.params
        self._relaxation = self._relaxation or Relaxation(
            self.piece.links, self._seed, params.stages, params.relaxation
        )
        self.found.append(self._relaxation.step(math.inf if self._tree is None else self._upper_bound, self._run))
        self.piece.raise_bound(self._relaxation.bound)
        return self._relaxation.work_per_step

    def _enumerate(self, work: float, means: Means) -> float:
        search, began = self._enumeration, int(self._enumeration.state[WORK])
        before = search.best_cost[0] = min(search.best_cost[0], self._upper_bound)
        until = began + min(work, max(self._spent.total() / 4, self.params.first_enumeration))
        while not search.finished and search.state[WORK] < until and not means.stop():
            enumerate_trees(self.piece.links, search, float(search.state[WORK] + SLICE_WORK))
        if search.best_cost[0] < before:
            self.found.append(search.best.copy())
        if search.finished:
            self.piece.raise_bound(float(search.best_cost[0]) * (1 - 1e-11))
        return 1.0 + search.state[WORK] - began

    def _cut(self, work: float, means: Means) -> float:
        from cdpg_pyg.solver.capacitated.cutting import Cutting  # SciPy and HiGHS are slow to import

        self._cutting = self._cutting or Cutting(self.piece.links, self._upper_bound, self._seed)
        share, done = self._cutting.cut(self._upper_bound, min(work, 100 * SLICE_WORK), means.stop)
        self.piece.raise_bound(self._cutting.bound)
        if share is not None and (self._cutting.finished or np.abs(share - share.round()).max() < 1e-6):
            self.found.append(complete_tree(self.piece.links.network, np.minimum(share, 1.0)))
        return done

    def _branch(self, work: float, means: Means) -> float:
        """HiGHS starts anew each time, so each run is longer than all before."""
        assert self._cutting is not None
        work = max(work, 2 * self._spent["branching"], 50 * SLICE_WORK)
        if (built := self._cutting.branch(self._tree, self._upper_bound, work, means)) is not None:
            self.found.append(complete_tree(self.piece.links.network, built))
        self.piece.raise_bound(self._cutting.bound)
        return work
