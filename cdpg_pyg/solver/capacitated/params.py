"""The parameters of the solver with limits. Work is counted in steps, as in the solver without."""

from dataclasses import dataclass, field

from cdpg_pyg.solver.capacitated.annealing import AnnealingParams
from cdpg_pyg.solver.capacitated.relaxation import RelaxationParams
from cdpg_pyg.solver.params import Stages


@dataclass(frozen=True)
class SizingParams:
    """How much work each round gets, and where it goes.

    Attributes:
        effort: Scales the work of every round.
        work_per_node: That of the first round, for the search and again for the proof. Each later one has double.
        least_work: Likewise, for a small instance.
        standard_rounds: A run without a limit has so many, if it has a tree by then.
        patience: Without a time limit, a run for a gap or a first tree gives up when so many more rounds ...
        progress: ... have not narrowed the gap by this share.
        first_enumeration: The work within which a piece may be solved outright before anything else is tried.
        most_enumerated: Enumeration goes on beside the other means in a piece of at most so many links.
        most_modelled: The most sizes in a piece for the LP, each of which takes about a kilobyte ...
        most_branched: ... and the most that it may leave open for HiGHS to branch on.
        widest_span: Beyond this ratio of the total demand to the least, HiGHS's tolerances are not trusted.
    """

    effort: float = 1.0
    work_per_node: float = 30_000
    least_work: float = 30_000_000
    standard_rounds: int = 3
    patience: int = 3
    progress: float = 0.05
    first_enumeration: float = 3_000_000
    most_enumerated: int = 1_000
    most_modelled: int = 40_000
    most_branched: int = 8_000
    widest_span: float = 1e6
    stages: Stages = field(default_factory=Stages)
    annealing: AnnealingParams = field(default_factory=AnnealingParams)
    relaxation: RelaxationParams = field(default_factory=RelaxationParams)
