"""The open branches of a branch and bound. Each holds the trees that avoid some arcs and have some nodes.

Together they hold every pruned tree that is cheaper than the incumbent, so the least of their bounds is a bound.
"""

import heapq
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import Flags, Floats
from cdpg_pyg.graph.tree import flows
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.bounds.dual import Relaxation, tighten
from cdpg_pyg.solver.bounds.incumbent import Incumbent

MAX_BYTES = 2**29


@dataclass(order=True)
class Branch:
    bound: float
    allowed: Flags = field(compare=False)  # by arc of the relaxation
    required: Flags = field(compare=False)
    start: Any = field(compare=False, default=None)  # what the method of bounding inherits from the parent


class Branches:
    """``lowest`` is the one to work on. Its bound may be raised, and its arcs ruled out, until it is settled."""

    def __init__(self, relaxation: Relaxation, bound: float, start: Any = None, start_bytes: int = 0) -> None:
        self.relaxation, self.settled = relaxation, 0
        self.lowest: Branch | None = Branch(bound, np.ones(len(relaxation.arc), bool), relaxation.required, start)
        self._others: list[Branch] = []
        self._closed_bound = math.inf
        self._room = MAX_BYTES // (len(relaxation.arc) + len(relaxation.required) + start_bytes + 500)

    @property
    def bound(self) -> float:
        """Of the trees that are cheaper than the incumbent."""
        return min([self._closed_bound, *(branch.bound for branch in [self.lowest, *self._others[:1]] if branch)])

    @property
    def finished(self) -> bool:
        return self.lowest is None or len(self._others) > self._room

    def beats_nothing(self, branch: Branch, incumbent: Incumbent) -> bool:
        return tighten(self.relaxation, branch.bound) >= incumbent.cost * (1 - PROOF_TOLERANCE / 4)

    def rule_out(self, branch: Branch, least_costs: Floats, incumbent: Incumbent) -> None:
        least = np.ceil(least_costs) if self.relaxation.integral else least_costs
        branch.allowed = branch.allowed & (least < incumbent.cost)

    def settle(self, built: Floats, incumbent: Incumbent, start: Any = None) -> None:
        """Close the lowest branch, or split it where ``built``, its relaxation's solution, is most in doubt."""
        branch = self.lowest
        assert branch is not None
        halves = []
        if self.beats_nothing(branch, incumbent):
            self._closed_bound = min(self._closed_bound, tighten(self.relaxation, branch.bound))
        else:
            halves = self._halves(branch, built, incumbent)
            if not halves:  # it holds one tree, or none
                incumbent.offer_within(self.relaxation.arc[branch.allowed])
        for allowed, required in halves:
            heapq.heappush(self._others, Branch(branch.bound, allowed, required, start))
        self.lowest = heapq.heappop(self._others) if self._others else None
        self.settled += 1

    def _halves(self, branch: Branch, built: Floats, incumbent: Incumbent) -> list[tuple[Flags, Flags]]:
        """Without and with a junction, if one is in doubt, or else an arc. With D, trunks come first."""
        network, allowed, required = self.relaxation.network, branch.allowed, branch.required.copy()
        if network.D.any():
            weight = np.sqrt(flows(incumbent.network, incumbent.tree) / network.w.max() + 1e-3)
        else:
            weight = 1 + np.diff(network.out_start) / 10
        used, choices = (np.bincount(network.tail, values, len(required)) for values in (built * allowed, allowed))
        doubt = np.minimum(used, 1 - used) * ~required
        if doubt.max() > 0.1:
            node = int((np.where(doubt > 0.1, doubt, 0) * weight).argmax())
            required[node] = True
            avoiding = allowed & (network.tail != node) & (network.head != node)
            return [(avoiding, branch.required), (allowed, required)]
        undecided = allowed & ((choices + ~required)[network.tail] > 1)
        if not undecided.any() or (required & (choices == 0)).any():
            return []
        doubt = np.minimum(built, 1 - built) + 1e-9 * built
        arc = np.where(undecided, doubt * weight[network.tail], -1).argmax()
        without, only = allowed.copy(), allowed & (network.tail != network.tail[arc])
        without[arc], only[arc], required[network.tail[arc]] = False, True, True
        return [(without, branch.required), (only, required)]
