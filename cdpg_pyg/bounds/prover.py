"""Raises the lower bound of one piece with ever stronger means, as far as the work that it is given allows."""

import math
from collections.abc import Callable

import numpy as np

from cdpg_pyg.bounds.ascent import Ascent
from cdpg_pyg.bounds.branching import Branching
from cdpg_pyg.bounds.dual import Certificate, certify, least_costs, relax, tighten
from cdpg_pyg.bounds.flow_model import LEAST_WORK_FOR_HIGHS, WORK_PER_FLOW, solve_flows, usable_flows
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.subgradient import Episode
from cdpg_pyg.bounds.subsets import solve_by_subsets, subset_work
from cdpg_pyg.graph.network import Floats, Network
from cdpg_pyg.graph.scale import typical_arc_cost

Stop = Callable[[], bool]

SCANS_PER_SLICE = 5_000_000
FIRST_EPISODE, FIRST_STEP = 400, 0.05  # each later episode is twice as long
# Branching begins when an episode at least this long has closed less than this share of the gap.
LONG_EPISODE, PLATEAU = 6400, 0.05


class Prover:
    """``bound`` is valid at every moment. Exact methods also offer their trees to the incumbent."""

    def __init__(self, network: Network, distance: Floats, timed: bool = False) -> None:
        """Only a ``timed`` prover looks at the clock; the others are reproducible."""
        self.network, self.bound, self._timed = network, 0.0, timed
        self.certificate: Certificate | None = None
        self._relaxation, self._unit = relax(network, distance), typical_arc_cost(network)
        self._ascent: Ascent | None = Ascent(self._relaxation.network, self._unit)
        self._episode: Episode | None = None
        self._branching: Branching | None = None
        self._bound_before_episode = 0.0
        self._last_attempt = (math.inf, 0.0)  # the flows and the work of the last run of HiGHS

    def ascend(self) -> bool:
        """One slice of dual ascent. Return whether more is to come."""
        if self._ascent is not None:
            self._ascent.advance(SCANS_PER_SLICE)
        return self._ascent is not None and not self._ascent.finished

    def certify_ascent(self) -> None:
        """End the ascent, finished or not, and take its bound."""
        if self._ascent is not None:
            self._accept(certify(self._relaxation, self._ascent.potentials()))
            self._ascent = None

    def work_to_start(self) -> float:
        """Subgradient steps first lower the bound, so with less work than this they are not worth starting."""
        if self._episode is not None or self.certificate is None:
            return 0.0
        return FIRST_EPISODE * (4 * len(self.certificate.potentials.node) + 2 * len(self.network.w) + 2000)

    def refine(self, incumbent: Incumbent, work: float, stop: Stop) -> float:
        """After the ascent: subgradient steps, and branching once they level off. Return the work done."""
        done = 0.0
        while done < work and not stop():
            if self._branching is not None and not self._branching.finished:
                done += self._branching.advance(incumbent, stop)
                self._raise_to(self._branching.bound)
            elif self._episode is None or self._episode.finished:
                self._plan_episode(incumbent)
            else:
                done += self._episode.advance()
                self._accept(self._episode.best)
        return done

    def try_subsets(self, incumbent: Incumbent, work: float, stop: Stop) -> None:
        """Solve the piece outright if it has few enough sources for this much work."""
        if subset_work(self.network) <= work and (solved := solve_by_subsets(self.network, stop)):
            self._raise_to(solved[0])
            incumbent.offer_within(solved[1])

    def try_highs(self, incumbent: Incumbent, work: float, stop: Stop) -> None:
        """Run HiGHS on what could beat the incumbent, if that is little enough for this much work."""
        if self.certificate is None or self._branching is not None or work < LEAST_WORK_FOR_HIGHS:
            return
        tried_flows, tried_work = self._last_attempt
        limit = min(work / WORK_PER_FLOW, math.inf if work >= 2 * tried_work else tried_flows / 2)
        flows = usable_flows(self._relaxation, self.certificate, incumbent.cost, int(limit), stop)
        if flows is not None:
            self._last_attempt = sum(map(len, flows.values())), work
            self._raise_to(solve_flows(self._relaxation, flows, incumbent, work, self._timed, stop))

    def least_costs(self, certificate: Certificate) -> Floats:
        """For each arc of the network, the least that a tree which has it can cost."""
        least = np.empty(len(certificate.reduced))
        least[self._relaxation.arc] = least_costs(self._relaxation, certificate)
        return least

    def _plan_episode(self, incumbent: Incumbent) -> None:
        assert self.certificate is not None
        steps = self._episode.steps if self._episode else FIRST_EPISODE // 2
        gain, gap = self.bound - self._bound_before_episode, incumbent.cost - self.bound
        if self._branching is None and steps >= LONG_EPISODE and gain < PLATEAU * gap:
            self._branching = Branching(self._relaxation, self.certificate, self._unit, self._timed)
        self._bound_before_episode = self.bound
        self._episode = Episode(self._relaxation, self.certificate, self._unit, 2 * steps, FIRST_STEP)

    def _accept(self, certificate: Certificate) -> None:
        if self.certificate is None or certificate.bound > self.certificate.bound:
            self.certificate = certificate
            self._raise_to(certificate.bound)

    def _raise_to(self, bound: float) -> None:
        self.bound = max(self.bound, tighten(self._relaxation, bound))


def ascent_bound(network: Network, distance: Floats) -> float:
    """The bound of a full dual ascent."""
    if not network.w.any():
        return 0.0
    prover = Prover(network, distance)
    while prover.ascend():
        pass
    prover.certify_ascent()
    return prover.bound
