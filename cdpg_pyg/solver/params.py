"""The parameters of ``auto`` and ``exact``. Only ``Stages`` can be set by users; the rest is for developers."""

from dataclasses import dataclass, field

from cdpg_pyg.construct.first_tree import FirstTreeParams
from cdpg_pyg.search.local import SearchParams


@dataclass(frozen=True)
class Stages:
    """Which stages take part. Leaving one out shows what it adds."""

    gradient: bool = True
    local_search: bool = True
    bound: bool = True
    subsets: bool = True


@dataclass(frozen=True)
class ScheduleParams:
    """How much work each round gets, and where it goes.

    Attributes:
        effort: Scales the work of every round.
        work_per_source: The standard effort, which a run without a limit spends.
        least_work: The standard effort for a small instance.
        nodes_per_source: A sparser piece gets the effort of one with this many.
        standard_rounds: The shares of that effort in the first rounds. Each later round is twice the last.
        standard_proof_share: The share of those rounds' work that goes to the bound.
        proof_share: That of later rounds. With None it follows whichever of search and bound gains more.
        spare_work: Always granted if it solves a piece outright.
        patience: Without a time limit, a run for a gap gives up when so many rounds have not narrowed it ...
        progress: ... by this share.
    """

    effort: float = 1.0
    work_per_source: float = 50_000
    least_work: float = 30_000_000
    nodes_per_source: int = 8
    standard_rounds: tuple[float, ...] = (1 / 8, 1 / 8, 1 / 4, 1 / 2)
    standard_proof_share: float = 0.2
    proof_share: float | None = None
    spare_work: float = 50_000_000
    patience: int = 4
    progress: float = 0.05


@dataclass(frozen=True)
class PieceParams:
    """How pieces are formed and worked on.

    Attributes:
        small_piece: Pieces of fewer nodes are bundled ...
        bundle: ... until they have so many together.
        ascend_first: A piece of at most so many arcs is bounded first, which often spares it the search.
        work_per_slice: The work between two looks at the gap.
    """

    small_piece: int = 32
    bundle: int = 128
    ascend_first: int = 10_000
    work_per_slice: float = 4_000_000


@dataclass(frozen=True)
class SolverParams:
    stages: Stages = field(default_factory=Stages)
    schedule: ScheduleParams = field(default_factory=ScheduleParams)
    first_tree: FirstTreeParams = field(default_factory=FirstTreeParams)
    piece: PieceParams = field(default_factory=PieceParams)
    search: SearchParams = field(default_factory=SearchParams)
