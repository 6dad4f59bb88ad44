"""The parameters of a solve without limits. Each algorithm has its own beside its code."""

from dataclasses import dataclass, field

from cdpg_pyg.solver.bounds.prover import ProofParams
from cdpg_pyg.solver.construct.first_tree import FirstTreeParams
from cdpg_pyg.solver.params import ScheduleParams, Stages
from cdpg_pyg.solver.presolve.rules import PresolveParams
from cdpg_pyg.solver.search.local import SearchParams


@dataclass(frozen=True)
class UncapacitatedParams:
    """How subproblems are formed and worked on.

    Attributes:
        nodes_per_source: A subproblem's size is its sources. A sparser one counts as if it had this many.
        bundling: Components of fewer nodes than the first are bundled, until they have the second together.
        ascend_first: A subproblem of at most so many arcs is bounded first, which often spares it the search.
        quick_ascent: On at most so many arcs, an ascent is cheap to repeat.
        least_shrinkage: A subproblem is split again if its largest part would have this share of its nodes fewer:
            one figure for each level of ``Prover.at_stake``.
        preparing_work: What the presolve and the first bound may take for each arc. If the time limit allows
            less, an initial search goes before them.
        dense: Only so many arcs for each node count towards that; further ones add little.
        least_preparing: What they may take in a small network.
        nearly_a_tree: With at most so many arcs for each node, the presolve is quicker than any search.
    """

    stages: Stages = field(default_factory=Stages)
    schedule: ScheduleParams = field(default_factory=ScheduleParams)
    nodes_per_source: int = 8
    bundling: tuple[int, int] = (32, 128)
    ascend_first: int = 10_000
    quick_ascent: int = 50_000
    least_shrinkage: tuple[float, float, float] = (0.05, 0.15, 0.4)
    preparing_work: float = 2_000
    dense: int = 8
    least_preparing: float = 5_000_000
    nearly_a_tree: float = 2.5
    first_tree: FirstTreeParams = field(default_factory=FirstTreeParams)
    search: SearchParams = field(default_factory=SearchParams)
    proof: ProofParams = field(default_factory=ProofParams)
    presolve: PresolveParams = field(default_factory=PresolveParams)
