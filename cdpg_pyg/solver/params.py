"""The parameters of ``auto`` and ``exact``. Only ``Stages`` can be set by users; the rest is for developers."""

from dataclasses import dataclass, field

from cdpg_pyg.solver.bounds.prover import ProofParams
from cdpg_pyg.solver.construct.first_tree import FirstTreeParams
from cdpg_pyg.solver.presolve.rules import PresolveParams
from cdpg_pyg.solver.search.local import SearchParams


@dataclass(frozen=True)
class Stages:
    """Which stages take part. Leaving one out shows what it adds."""

    gradient: bool = False
    local_search: bool = True
    bound: bool = True
    subsets: bool = True
    presolve: bool = True


@dataclass(frozen=True)
class ScheduleParams:
    """How much work each round gets, and where it goes.

    Attributes:
        effort: Scales the work of every round.
        work_per_source: The standard effort, which a run without a limit spends.
        least_work: The standard effort for a small instance.
        nodes_per_source: A sparser piece gets the effort of one with this many.
        standard_rounds: The shares of that effort for the search and for the proof, in each of the first rounds.
            Each later round is twice the last.
        least_left: Those first rounds shrink as the bound rises, but not below this share.
        proof_share: The proof's share of the later rounds. With None it follows
            whichever of search and bound gains more.
        spare_work: Always granted if it solves a piece outright.
        patience: Without a time limit, a run for a gap gives up when so many rounds have not narrowed it ...
        progress: ... by this share.
        preparing_work: What the presolve and the first bound may take for each arc. If the time limit allows
            less, the search goes before them.
        dense: Only so many arcs for each node count towards that; further ones add little.
        least_preparing: What they may take in a small network.
        nearly_a_tree: With at most so many arcs for each node, the presolve is quicker than any search.
    """

    effort: float = 1.0
    work_per_source: float = 50_000
    least_work: float = 30_000_000
    nodes_per_source: int = 8
    standard_rounds: tuple[tuple[float, float], ...] = ((0.125, 0), (0.15, 0.25), (0.1, 0), (0.2, 0), (0.2, 0))
    least_left: float = 0.2
    proof_share: float | None = None
    spare_work: float = 50_000_000
    patience: int = 4
    progress: float = 0.05
    preparing_work: float = 2_000
    dense: int = 8
    least_preparing: float = 5_000_000
    nearly_a_tree: float = 2.5


@dataclass(frozen=True)
class PieceParams:
    """How pieces are formed and worked on.

    Attributes:
        small_piece: Pieces of fewer nodes are bundled ...
        bundle: ... until they have so many together.
        ascend_first: A piece of at most so many arcs is bounded first, which often spares it the search.
        quick_ascent: On at most so many arcs, an ascent is cheap to repeat.
        least_shrinkage: A piece is split again if its largest part would have this share of its nodes fewer:
            one figure for each level of ``Prover.at_stake``.
    """

    small_piece: int = 32
    bundle: int = 128
    ascend_first: int = 10_000
    quick_ascent: int = 50_000
    least_shrinkage: tuple[float, float, float] = (0.05, 0.15, 0.4)


@dataclass(frozen=True)
class SolverParams:
    stages: Stages = field(default_factory=Stages)
    schedule: ScheduleParams = field(default_factory=ScheduleParams)
    first_tree: FirstTreeParams = field(default_factory=FirstTreeParams)
    piece: PieceParams = field(default_factory=PieceParams)
    search: SearchParams = field(default_factory=SearchParams)
    proof: ProofParams = field(default_factory=ProofParams)
    presolve: PresolveParams = field(default_factory=PresolveParams)
