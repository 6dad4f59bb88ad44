"""Branch and bound on the subgradient bound, for a piece that is too large for HiGHS as a whole.

A branch holds the trees that avoid some arcs and have some others. Together the open branches hold every
tree that could beat the best one, so the least of their bounds is a bound for the piece.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cdpg_pyg.bounds.dual import Certificate, Potentials, Relaxation, certify, least_costs, restrict, tighten
from cdpg_pyg.bounds.flow_model import LEAST_WORK_FOR_HIGHS, WORK_PER_FLOW, solve_flows, usable_flows
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.subgradient import Episode
from cdpg_pyg.graph.network import Flags, Indices, positions
from cdpg_pyg.solution import PROOF_TOLERANCE

STEPS, FIRST_STEP = 800, 0.01
LEAF_FLOWS = 80_000  # a branch this small goes to HiGHS; each failure there halves the limit
MAX_BYTES = 2**29  # of open branches


@dataclass(order=True)
class _Branch:
    bound: float
    arcs: Indices = field(compare=False)  # of the whole relaxation
    required: Flags = field(compare=False)
    potentials: Potentials = field(compare=False)


class Branching:
    """Lowest bound first. It runs in slices, and ``bound`` is valid after each."""

    def __init__(self, relaxation: Relaxation, certificate: Certificate, unit: float, timed: bool) -> None:
        self._whole, self._unit, self._timed, self._leaf_flows = relaxation, unit, timed, LEAF_FLOWS
        arcs = np.arange(len(relaxation.arc), dtype=np.int32)
        self._open = [_Branch(certificate.bound, arcs, relaxation.required, certificate.potentials)]
        self._room = MAX_BYTES // (arcs.nbytes + 2 * certificate.potentials.potential.nbytes)
        self._closed_bound = math.inf
        self._episode: Episode | None = None

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self._open[0].bound if self._open else math.inf)

    @property
    def finished(self) -> bool:
        return not 0 < len(self._open) <= self._room

    def advance(self, incumbent: Incumbent, stop: Callable[[], bool]) -> float:
        """Take one step on the lowest branch, or settle it. Return the work done."""
        branch = self._open[0]
        if self._episode is None:
            relaxation = restrict(self._whole, branch.arcs, branch.required)
            self._episode = Episode(
                relaxation, certify(relaxation, branch.potentials), self._unit, STEPS, FIRST_STEP
            )
        episode = self._episode
        bound = max(branch.bound, tighten(self._whole, episode.best.bound))
        if not episode.finished and not _beats_nothing(bound, incumbent):
            return episode.advance()
        work = len(branch.arcs) * 20.0
        if not _beats_nothing(bound, incumbent):
            incumbent.offer_within(episode.relaxation.arc[episode.built_share() > 0.5])
            flows = usable_flows(episode.relaxation, episode.best, incumbent.cost, self._leaf_flows, stop)
            if flows is not None:
                flows = {source: branch.arcs[arcs] for source, arcs in flows.items()}
                size = sum(map(len, flows.values()))
                leaf_work = LEAST_WORK_FOR_HIGHS + WORK_PER_FLOW * size
                bound = max(bound, solve_flows(self._whole, flows, incumbent, 2 * leaf_work, self._timed, stop))
                work += leaf_work
                self._leaf_flows = self._leaf_flows if _beats_nothing(bound, incumbent) else size // 2
        heapq.heappop(self._open)
        self._episode = None
        halves = [] if _beats_nothing(bound, incumbent) else _split(branch, episode, bound, incumbent.cost)
        for half in halves:
            heapq.heappush(self._open, half)
        # The arcs dropped on the way leave out only trees that cost more than the incumbent.
        self._closed_bound = min(self._closed_bound, incumbent.cost * (1 - 1e-12), math.inf if halves else bound)
        return work


def _beats_nothing(bound: float, incumbent: Incumbent) -> bool:
    return bound >= incumbent.cost * (1 - PROOF_TOLERANCE / 2)


def _split(branch: _Branch, episode: Episode, bound: float, upper_bound: float) -> list[_Branch]:
    """On the arc that was built most nearly half of the time, weighted by how many sources used it."""
    network, share = episode.relaxation.network, episode.built_share()
    kept = least_costs(episode.relaxation, episode.best) <= upper_bound * (1 + 1e-9)
    choices = np.bincount(network.tail[kept], minlength=len(network.w)) + ~branch.required
    undecided = kept & (choices[network.tail] > 1)
    if not undecided.any():
        return []
    arc = np.where(undecided, np.minimum(share, 1 - share) * episode.users(), -1).argmax()
    without, only = kept.copy(), kept & (network.tail != network.tail[arc])
    without[arc], only[arc] = False, True
    required = branch.required.copy()
    required[network.tail[arc]] = True
    return [
        _Branch(bound, branch.arcs[positions(without)], branch.required, episode.best.potentials),
        _Branch(bound, branch.arcs[positions(only)], required, episode.best.potentials),
    ]
