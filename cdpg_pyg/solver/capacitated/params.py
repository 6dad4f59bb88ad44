"""The parameters of a solve with limits."""

from dataclasses import dataclass, field

from cdpg_pyg.solver.capacitated.annealing import AnnealingParams
from cdpg_pyg.solver.capacitated.relaxation import RelaxationParams
from cdpg_pyg.solver.params import ScheduleParams, Stages

# Search and proof get the same work, by the nodes, and each round has twice that of the last.
SCHEDULE = ScheduleParams(
    work_per_size=30_000,
    saved_share=0.0,
    standard_rounds=((1, 1), (2, 2), (4, 4)),
    least_left=1.0,
    next_round=16.0,
    by_gap=False,
    patience=3,
)


@dataclass(frozen=True)
class CapacitatedParams:
    """When each method of bounding is used.

    Attributes:
        first_enumeration: The work within which a subproblem may be solved outright before anything else is tried.
        most_enumerated: Enumeration goes on beside the others in a subproblem of at most so many links.
        most_modelled: The most sizes in a subproblem for the LP, each of which takes about a kilobyte ...
        most_branched: ... and the most that it may leave open for HiGHS to branch on.
        widest_span: Beyond this ratio of the total demand to the least, HiGHS's tolerances are not trusted.
    """

    stages: Stages = field(default_factory=Stages)
    first_enumeration: float = 3_000_000
    most_enumerated: int = 1_000
    most_modelled: int = 40_000
    most_branched: int = 8_000
    widest_span: float = 1e6
    annealing: AnnealingParams = field(default_factory=AnnealingParams)
    relaxation: RelaxationParams = field(default_factory=RelaxationParams)
