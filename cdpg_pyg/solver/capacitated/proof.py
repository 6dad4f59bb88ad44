"""The methods that bound a subproblem with limits, and which of them gets the next work."""

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.solver.capacitated.enumeration import WORK, enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import Links
from cdpg_pyg.solver.capacitated.params import CapacitatedParams
from cdpg_pyg.solver.capacitated.relaxation import Relaxation
from cdpg_pyg.solver.construct.completion import complete_tree
from cdpg_pyg.solver.run import Context

if TYPE_CHECKING:
    from cdpg_pyg.solver.capacitated.cutting import Cutting

FAVOURITE = 6  # the method with the best bound gets so many times the work of each other
SLICE_WORK = 1_000_000


def can_be_modelled(links: Links, params: CapacitatedParams) -> bool:
    """Whether the LP is small enough, and HiGHS's tolerances can be trusted."""
    w = links.network.w
    return len(links.sizes.C) <= params.most_modelled and w.sum() <= params.widest_span * w[w > 0].min()


class Proof:
    """``bound`` is valid at every moment. It keeps the trees that it meets in ``found``."""

    def __init__(self, links: Links, seed: int, params: CapacitatedParams) -> None:
        self.links, self.params, self._seed, self.bound = links, params, seed, 0.0
        self.found: list[Indices] = []
        self._spent: Counter[str] = Counter()
        self._enumeration = new_enumeration(links)
        self._is_enumerable = params.stages.subsets and len(links.low) <= params.most_enumerated
        self._relaxation: Relaxation | None = None
        self._cutting: Cutting | None = None
        self._tree: Indices | None = None

    def set_incumbent(self, tree: Indices | None, upper_bound: float) -> None:
        """Only a tree below ``upper_bound`` is of interest."""
        if tree is not None and self._tree is None:
            self._cutting = None  # its costs were scaled for want of a tree
        self._tree, self._upper_bound = tree, upper_bound

    def enumerate_briefly(self, context: Context) -> None:
        if self._is_enumerable:
            self._enumerate(self.params.first_enumeration, context)

    def close(self) -> None:
        """Let go of HiGHS, which cannot be pickled."""
        if self._cutting is not None:
            self._cutting.close()

    def advance(self, work: float, thorough: bool, context: Context) -> float:
        """Take one step, of about this work at most. Return its work, or 0 if no method is left."""
        shares = self._shares(thorough)
        if not shares:
            return 0.0
        name = min(shares, key=lambda name: self._spent[name] / shares[name])
        step = {"relaxation": self.relax, "cuts": self._cut, "branching": self._branch}.get(name, self._enumerate)
        done = step(work, context)
        self._spent[name] += int(done)
        return done

    def _shares(self, thorough: bool) -> dict[str, float]:
        params, links, cutting, relaxation = self.params, self.links, self._cutting, self._relaxation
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
        gap_of_cuts = math.inf if cutting is None else self._upper_bound - cutting.bound
        is_outrun = self._upper_bound - relaxation.bound > 3 * gap_of_cuts
        if not relaxation.finished and not is_outrun:
            shares["relaxation"] = 1.0 if cuts_lead else FAVOURITE
        if self._is_enumerable and not self._enumeration.finished:
            shares["enumeration"] = 1.0 if len(links.low) > 3 * len(w) else FAVOURITE
        return shares

    def relax(self, _: float, context: Context) -> float:
        if self._relaxation is None:
            self._relaxation = Relaxation(self.links, self._seed, self.params.stages, self.params.relaxation)
        upper_bound = math.inf if self._tree is None else self._upper_bound
        self.found.append(self._relaxation.step(upper_bound, context.run))
        self.bound = max(self.bound, self._relaxation.bound)
        return self._relaxation.work_per_step

    def _enumerate(self, work: float, context: Context) -> float:
        search, began = self._enumeration, int(self._enumeration.state[WORK])
        before = search.best_cost[0] = min(search.best_cost[0], self._upper_bound)
        until = began + min(work, max(self._spent.total() / 4, self.params.first_enumeration))
        while not search.finished and search.state[WORK] < until and not context.stop():
            enumerate_trees(self.links, search, float(search.state[WORK] + SLICE_WORK))
        if search.best_cost[0] < before:
            self.found.append(search.best.copy())
        if search.finished:
            self.bound = max(self.bound, float(search.best_cost[0]) * (1 - 1e-11))
        return 1.0 + search.state[WORK] - began

    def _cut(self, work: float, context: Context) -> float:
        from cdpg_pyg.solver.capacitated.cutting import Cutting  # SciPy and HiGHS are slow to import

        self._cutting = self._cutting or Cutting(self.links, self._upper_bound, self._seed)
        share, done = self._cutting.cut(self._upper_bound, min(work, 100 * SLICE_WORK), context.stop)
        self.bound = max(self.bound, self._cutting.bound)
        if share is not None and (self._cutting.finished or np.abs(share - share.round()).max() < 1e-6):
            self.found.append(complete_tree(self.links.network, np.minimum(share, 1.0)))
        return done

    def _branch(self, work: float, context: Context) -> float:
        """HiGHS starts anew each time, so each run is longer than all before."""
        assert self._cutting is not None
        work = max(work, 2 * self._spent["branching"], 50 * SLICE_WORK)
        built = self._cutting.branch(self._tree, self._upper_bound, work, context)
        if built is not None:
            self.found.append(complete_tree(self.links.network, built))
        self.bound = max(self.bound, self._cutting.bound)
        return work
