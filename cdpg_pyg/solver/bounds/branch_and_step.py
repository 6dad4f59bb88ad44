"""Branch and bound on the subgradient bound, where that has levelled off."""

import numpy as np

from cdpg_pyg.graph.network import positions
from cdpg_pyg.solver.bounds.branches import Branches
from cdpg_pyg.solver.bounds.dual import Certificate, Relaxation, certify, least_costs, restrict
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.subgradient import SubgradientParams, SubgradientRun
from cdpg_pyg.solver.run import Context


class BranchAndStep:
    """It runs in slices, and the bound of its ``branches`` is valid after each."""

    def __init__(self, relaxation: Relaxation, start: Certificate, steps: int, params: SubgradientParams) -> None:
        self.branches = Branches(relaxation, start.bound, start.potentials, start.potentials.potential.nbytes)
        self._steps, self._params = steps, params

    def advance(self, incumbent: Incumbent, work: float, context: Context) -> float:
        """Return the work done."""
        done = 0.0
        while not self.branches.finished and done < work and not context.stop():
            done += self._settle_lowest(incumbent, context)
        return done

    def _settle_lowest(self, incumbent: Incumbent, context: Context) -> float:
        branches, branch, whole = self.branches, self.branches.lowest, self.branches.relaxation
        assert branch is not None
        arcs, built = positions(branch.allowed), np.zeros(len(whole.arc))
        relaxation = restrict(whole, arcs, branch.required)
        best, work = certify(relaxation, branch.start), 30.0 * len(arcs) + 50_000
        branch.bound = max(branch.bound, best.bound)
        if not branches.beats_nothing(branch, incumbent):
            run = SubgradientRun(relaxation, best, incumbent.cost - best.bound, incumbent.sources(), self._params)
            while run.steps < self._steps:
                if context.stop():
                    return work
                work += run.advance(run.steps / self._steps, context)
            best = max(best, run.certificate(), key=lambda certificate: certificate.bound)
            branch.bound, built[arcs] = max(branch.bound, best.bound), run.built_share()
            incumbent.offer_rounded(whole.arc, built)
            least = np.full(len(built), np.inf)
            least[arcs] = least_costs(relaxation, best)
            branches.rule_out(branch, least, incumbent)
        branches.settle(built, incumbent, best.potentials)
        return work
