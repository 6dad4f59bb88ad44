"""Branch and cut, for a subproblem without D."""

from dataclasses import dataclass

import numpy as np

from cdpg_pyg.graph.network import positions
from cdpg_pyg.solver.bounds.branches import Branches
from cdpg_pyg.solver.bounds.cut_model import CutModel, cut_rows, onward_rows
from cdpg_pyg.solver.bounds.cuts import level_cuts, violated_cuts
from cdpg_pyg.solver.bounds.dual import Certificate, Relaxation, least_costs
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.run import Context


@dataclass(frozen=True)
class CutParams:
    """How the LP is kept small.

    Attributes:
        most_arcs: A larger subproblem is left to the subgradient steps.
        nested: The most cuts for one source in one round.
        entries_per_arc: The most nonzeros that one round adds.
        idle_solves: A row goes when it has been slack in so many solves.
        tailing_rounds: A branch is split when so many rounds of cuts ...
        tailing: ... have closed less than this share of its gap.
    """

    most_arcs: int = 40_000
    nested: int = 3
    entries_per_arc: int = 40
    idle_solves: int = 4
    tailing_rounds: int = 5
    tailing: float = 0.03


class BranchAndCut:
    """It runs in slices, and the bound of its ``branches`` is valid after each."""

    def __init__(self, relaxation: Relaxation, ascent: Certificate, gap: float, params: CutParams) -> None:
        """It starts from the cuts of a dual ``ascent``."""
        self.branches, self.params, self.rounds = Branches(relaxation, ascent.bound), params, 0
        self.least_costs = np.zeros(len(relaxation.arc))  # of the trees that are cheaper than the incumbent
        self._model, self._entries = CutModel(relaxation, gap), params.entries_per_arc * len(relaxation.arc)
        self._model.add(cut_rows(level_cuts(relaxation.network, ascent.potentials, self._entries)))
        self._bounds: list[float] = []  # of the lowest branch, after each round
        self._random = np.random.default_rng(0)

    def advance(self, incumbent: Incumbent, work: float, context: Context) -> float:
        """Return the work done."""
        done = 0.0
        while not self.branches.finished and done < work and not context.stop():
            done += self._round(incumbent, work - done, context)
        self._model.close()
        return done

    def _round(self, incumbent: Incumbent, work: float, context: Context) -> float:
        """Solve the lowest branch's LP, and add the rows that it violates. Settle it if that gains little."""
        model = self._model
        branches = self.branches
        branch = self.branches.lowest
        relaxation = self.branches.relaxation
        assert branch is not None
        built, done, goes_on = np.zeros(len(relaxation.arc)), 0.0, False
        if not branches.beats_nothing(branch, incumbent):
            solved, done = model.solve(branch.allowed, branch.required, work, context.stop)
            if solved is None:
                return done
            built = solved
            certificate = model.certificate(branch.allowed, branch.required)
            self.rounds += 1
            branch.bound = max(branch.bound, certificate.bound)
            self._bounds.append(branch.bound)
            incumbent.offer_rounded(relaxation.arc, built)
        if not branches.beats_nothing(branch, incumbent):
            least = least_costs(relaxation, certificate)
            if not branches.settled:
                self.least_costs = np.maximum(self.least_costs, np.where(branch.allowed, least, 0.0))
            branches.rule_out(branch, least, incumbent)
            added, scanned = self._separate(built)
            is_whole = np.minimum(built, 1 - built).max() < 1e-6
            goes_on = added and (is_whole or not self._tails_off(incumbent))
            done += scanned / 2
        if not goes_on:
            branches.settle(built, incumbent)
            self._bounds = []
        return done + 60 * len(built) + 100_000

    def _separate(self, built: np.ndarray) -> tuple[bool, int]:
        """Return whether a row was added, and the arcs scanned."""
        network = self.branches.relaxation.network
        self._model.drop_idle_rows(self.params.idle_solves)
        sources = self._random.permutation(positions(network.w > 0))
        cuts, scanned = violated_cuts(network, built, sources, self.params.nested, self._entries)
        new = [rows for rows in (cut_rows(cuts), onward_rows(network, built)) if len(rows.lower)]
        for rows in new:
            self._model.add(rows)
        return bool(new), scanned

    def _tails_off(self, incumbent: Incumbent) -> bool:
        bounds, rounds = self._bounds, self.params.tailing_rounds
        least_gain = self.params.tailing * (incumbent.cost - bounds[-1])
        return len(bounds) > rounds and bounds[-1] - bounds[-1 - rounds] < least_gain
