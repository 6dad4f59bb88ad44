"""Raises the lower bound of one subproblem, by whichever method the work that it is given allows."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, positions, twins
from cdpg_pyg.graph.undirected import steiner_nodes, undirected
from cdpg_pyg.solver.bounds.ascent import AscentParams, ascend, either_way, relax_from
from cdpg_pyg.solver.bounds.branch_and_cut import BranchAndCut, CutParams
from cdpg_pyg.solver.bounds.branch_and_step import BranchAndStep
from cdpg_pyg.solver.bounds.cut_model import LEAST_GAP
from cdpg_pyg.solver.bounds.dual import (
    EPSILON,
    Certificate,
    Potentials,
    Relaxation,
    certify,
    least_costs,
    relax,
    restrict,
    tighten,
)
from cdpg_pyg.solver.bounds.flow_model import FlowModelParams, solve_flows, usable_flows
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.subgradient import SubgradientParams, SubgradientRun, work_per_step
from cdpg_pyg.solver.bounds.subsets import solve_by_subsets, subset_work
from cdpg_pyg.solver.bounds.usable_arcs import usable_by_any
from cdpg_pyg.solver.run import Context


@dataclass(frozen=True)
class ProofParams:
    """When each method is used.

    Attributes:
        other_roots: From how many other terminals a Steiner subproblem is ascended.
        least_steps: Subgradient steps first lower the bound, so a shorter run is not worth starting.
        first_steps: The most in a subproblem's first run. Each later one may be twice as long as the last.
        plateau: Branching begins when a later run has closed less than this share of the gap.
        branch_steps: The length of a branch's run.
        branching_ratio: Branching's work, over that of those runs.
        many_sources: With this share of the nodes, steps are dear and cuts sparse, so the LP comes first. With
            fewer it waits until the runs level off.
        quick_round: The LP is quick if a round of cuts takes the work of fewer steps than this.
        cutting_ratios: Its work over that of the other context, if it is slow and if it is quick.
        checking_share: Of the time to a deadline, so much is kept back to certify the potentials.
    """

    other_roots: int = 8
    least_steps: int = 400
    first_steps: int = 2000
    plateau: float = 0.35
    branch_steps: int = 1000
    branching_ratio: float = 3.0
    many_sources: float = 0.15
    quick_round: int = 700
    cutting_ratios: tuple[float, float] = (0.05, 4.0)
    checking_share: float = 0.1
    ascent: AscentParams = field(default_factory=AscentParams)
    subgradient: SubgradientParams = field(default_factory=SubgradientParams)
    cuts: CutParams = field(default_factory=CutParams)
    flow_model: FlowModelParams = field(default_factory=FlowModelParams)


class Prover:
    """``bound`` is valid at every moment. The methods that find trees offer them to the incumbent.

    With capacities its bounds still hold, but not its trees, nor the arcs that it rules out.
    """

    def __init__(
        self,
        network: Network,
        shortest: Floats,
        params: ProofParams,
        context: Context,
        inherited: Potentials | None = None,
    ) -> None:
        """It starts with a dual ascent, or with ``inherited`` potentials if they prove more."""
        self.network, self.params, self.bound = network, params, 0.0
        self.least_costs = np.zeros(len(network.head))  # for each arc: what a pruned tree that has it must cost
        self.spent: Counter[str] = Counter()  # the work of each method
        self.is_steiner = bool(steiner_nodes(network)[1:].all())
        self._relaxation = relax(network, shortest)
        self.certificate, _ = self._ascend(self._relaxation, context)
        self._accept(self.certificate, context)
        if inherited is not None:
            self._accept(certify(self._relaxation, inherited), context)
        self._work_per_step = work_per_step(self._relaxation, self.certificate)
        self._roots_tried = self._last_steps = 0
        self._cutting: BranchAndCut | None = None
        self._branching: BranchAndStep | None = None
        self._next_flow_model = 0.0  # the work spent by then

    def advance(self, incumbent: Incumbent, work: float, thorough: bool, context: Context) -> float:
        """Take the next step that this work allows, and return its work, or 0 if there is none.

        Only a ``thorough`` prover uses HiGHS and branches.
        """
        params, spent = self.params, self.spent
        branching = self._branching if thorough else None
        if self.is_steiner and self._roots_tried < min(params.other_roots, int((self.network.w > 0).sum())):
            name, done = "ascent", self._ascend_from_another_root(incumbent, context)
        elif thorough and self._cuts_are_due(incumbent):
            granted = min(work, max(spent.total() / 2, self._quick_round))
            name, done = "cuts", self._cut(incumbent, granted, context)
        elif branching and self.network.D.any() and spent.total() > self._next_flow_model:
            granted = spent.total() + params.flow_model.least_work
            self._next_flow_model = granted + 2 * spent.total()
            name, done = "flow model", self.try_flow_model(incumbent, granted, context)
        elif branching and self._branching_is_due(branching):
            name, done = "branching", branching.advance(incumbent, min(work, spent["subgradient"]), context)
            self._raise_to(self._or_incumbent(branching.branches.bound, incumbent))
        else:
            steps = self._steps_within(min(work, context.work_left() / 1.5))
            name, done = "subgradient", self.run_subgradient(incumbent, steps, context)
        spent[name] += int(done)
        return done

    def run_subgradient(self, incumbent: Incumbent, steps: int, context: Context) -> float:
        """Subgradient steps from the best potentials so far. Return the work done."""
        params, gap, time_used = self.params, incumbent.cost - self.certificate.bound, context.timer()
        if not steps or not gap > 0:
            return 0.0
        run = SubgradientRun(self._relaxation, self.certificate, gap, incumbent.sources(), params.subgradient)
        work, most_work = 1.0, 1.5 * steps * self._work_per_step
        while True:
            progress = max(run.steps / steps, work / most_work, time_used() / (1 - params.checking_share))
            if progress >= 1:
                break
            work += run.advance(progress, context)
        if context.stop() or not run.steps:
            return work
        self._accept(run.certificate(), context)
        incumbent.offer_rounded(self._relaxation.arc, run.built_share())
        if np.count_nonzero(self.network.w) * len(self.network.head) < work / 4:
            upper_bound = incumbent.cost - self._relaxation.integral
            usable = usable_by_any(self._relaxation.network, self.certificate, upper_bound, context.stop)
            self._raise_least_costs(self._relaxation.arc, np.where(usable, 0.0, incumbent.cost))
        has_levelled = incumbent.cost - self.certificate.bound > (1 - params.plateau) * gap
        if self._branching is None and has_levelled and steps > params.first_steps:
            relaxation = self._open_arcs(incumbent)
            self._branching = BranchAndStep(relaxation, self.certificate, params.branch_steps, params.subgradient)
        self._last_steps, self._work_per_step = steps, work / run.steps
        return work

    def try_subsets(self, incumbent: Incumbent, work: float, context: Context) -> bool:
        """Solve the subproblem outright if it has few enough sources for this much work. Return whether it has.

        The other methods get half that work first, since they may shrink the subproblem.
        """
        needed = subset_work(len(self.network.w), len(self.network.head), np.count_nonzero(self.network.w))
        is_affordable = needed <= min(work, 2 * self.spent.total() + self._quick_round)
        solved = solve_by_subsets(self.network, context.stop) if is_affordable else None
        if solved:
            incumbent.offer_within(solved[1])
            self._raise_to(solved[0])
        return bool(solved)

    def try_flow_model(self, incumbent: Incumbent, work: float, context: Context) -> float:
        """Run HiGHS on what could beat the incumbent, if this work is enough for it. Return the work done."""
        params = self.params.flow_model
        limit = min(work / params.work_per_flow, params.most_flows)
        flows = usable_flows(self._relaxation, self.certificate, incumbent.cost, int(limit), context.stop)
        if flows is None:
            return 50 * limit + len(self.network.head)
        self._raise_to(solve_flows(self._relaxation, flows, incumbent, work, context.timed, context.stop))
        return params.least_work + params.work_per_flow * sum(map(len, flows.values()))

    def ruled_out(self, tree: Indices, cost: float) -> Flags:
        """The arcs that are in no cheaper tree, nor in this one. A Steiner subproblem loses whole edges only."""
        out = self._one_way_ruled_out(tree, cost)
        return out & np.append(out, True)[twins(self.network)] if self.is_steiner else out

    @property
    def at_stake(self) -> int:
        """What a new start would lose: 0 for an ascent, 1 for potentials that can be inherited, and 2 for more."""
        stepped = self.spent["subgradient"]
        if self.spent["branching"] or self.spent["cuts"] > stepped or (stepped and self.is_steiner):
            return 2  # contracting edges spoils the potentials
        return int(stepped > 0)

    @property
    def _quick_round(self) -> float:
        return self.params.quick_round * self._work_per_step

    def _one_way_ruled_out(self, tree: Indices, cost: float) -> Flags:
        out = (np.ceil(self.least_costs) if self._relaxation.integral else self.least_costs) >= cost
        out[tree[tree != NONE]] = False
        return out

    def _open_arcs(self, incumbent: Incumbent) -> Relaxation:
        out = self._one_way_ruled_out(incumbent.tree, incumbent.cost)
        return restrict(self._relaxation, positions(~out[self._relaxation.arc]), self._relaxation.required)

    def _steps_within(self, work: float) -> int:
        steps = min(int(work / self._work_per_step), max(self.params.first_steps, 2 * self._last_steps))
        return steps if steps >= max(self.params.least_steps, self._last_steps) else 0

    def _ascend(self, relaxation: Relaxation, context: Context) -> tuple[Certificate, float]:
        time_used = context.timer()
        return ascend(relaxation, self.params.ascent, lambda: time_used() > 1 - 3 * self.params.checking_share)

    def _ascend_from_another_root(self, incumbent: Incumbent, context: Context) -> float:
        sources, self._roots_tried = incumbent.sources(), self._roots_tried + 1
        terminal = sources[int(self._roots_tried * 0.618034 % 1 * len(sources))]  # spread evenly along the tree
        edges = undirected(self.network, np.ones(len(self.network.w), bool))
        relaxation = relax_from(edges, terminal)
        certificate, work = self._ascend(relaxation, context)
        self._raise_to(certificate.bound)
        least = either_way(edges, relaxation.arc, least_costs(relaxation, certificate))
        self.least_costs = np.maximum(self.least_costs, least)
        return work

    def _cuts_are_due(self, incumbent: Incumbent) -> bool:
        cutting, spent = self._cutting, self.spent
        if cutting is None:
            open_arcs = int((self.least_costs < incumbent.cost).sum())
            is_promising = self._branching is not None or (self.network.w > 0).mean() >= self.params.many_sources
            return bool(is_promising and not self.network.D.any() and open_arcs <= self.params.cuts.most_arcs)
        is_quick = spent["cuts"] < (cutting.rounds + 1) * self._quick_round
        others = spent.total() - spent["cuts"] + self._quick_round
        return not cutting.branches.finished and spent["cuts"] < self.params.cutting_ratios[is_quick] * others

    def _branching_is_due(self, branching: BranchAndStep) -> bool:
        share = self.params.branching_ratio * self.spent["subgradient"]
        return not branching.branches.finished and self.spent["branching"] < share

    def _cut(self, incumbent: Incumbent, work: float, context: Context) -> float:
        if self._cutting is None:
            relaxation = self._open_arcs(incumbent)
            ascent, _ = self._ascend(relaxation, context)
            scale = max(incumbent.cost - self.bound, LEAST_GAP * (incumbent.cost - relaxation.constant))
            self._cutting = BranchAndCut(relaxation, ascent, scale, self.params.cuts)
        cutting = self._cutting
        done = cutting.advance(incumbent, work, context)
        self._raise_to(self._or_incumbent(cutting.branches.bound, incumbent))
        self._raise_least_costs(cutting.branches.relaxation.arc, np.minimum(cutting.least_costs, incumbent.cost))
        return done

    def _accept(self, certificate: Certificate, context: Context) -> None:
        if certificate.bound >= self.certificate.bound:
            self.certificate = certificate
            self._raise_to(certificate.bound)
        if not context.stop():
            self._raise_least_costs(self._relaxation.arc, least_costs(self._relaxation, certificate))

    def _raise_least_costs(self, arcs: Indices, least: Floats) -> None:
        raised = self.least_costs.copy()  # the search may be reading it
        raised[arcs] = np.maximum(raised[arcs], least)
        self.least_costs = raised

    def _or_incumbent(self, bound: float, incumbent: Incumbent) -> float:
        """From a bound on the trees that are cheaper than the incumbent, one on all."""
        return min(bound, incumbent.cost * (1 - EPSILON * len(self.network.w)))

    def _raise_to(self, bound: float) -> None:
        self.bound = max(self.bound, tighten(self._relaxation, bound))


def ascent_bound(network: Network, distance: Floats) -> float:
    """The bound of a full dual ascent."""
    if not network.w.any():
        return 0.0
    relaxation = relax(network, distance)
    return max(0.0, tighten(relaxation, ascend(relaxation, AscentParams(), lambda: False)[0].bound))
