"""The parameters of the loop. Only ``Stages`` can be set by users; the rest is for developers."""

from dataclasses import dataclass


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
        work_per_size: The standard work, for each unit of a subproblem's ``size``.
        least_work: The standard work for a small instance.
        saved_share: Of the work that the presolve saves, so much goes into what is left.
        standard_rounds: A run without a limit has these, if it has a tree by then: the multiples of the standard
            work for the search and for the proof.
        least_left: They shrink as the bound rises, but not below this share.
        next_round: The multiple for the round after them. Each later one has twice the last.
        proof_share: The proof's share of the later rounds. With None each subproblem decides.
        by_gap: Whether a subproblem with a wide gap gets more, from the second round on.
        always_thorough: Whether the proof may branch in the standard rounds too.
        spare_work: Always granted if it solves a subproblem outright.
        patience: Without a time limit, a run for a gap or a first tree gives up when so many rounds ...
        progress: ... have not narrowed the gap by this share.
    """

    effort: float = 1.0
    work_per_size: float = 50_000
    least_work: float = 30_000_000
    saved_share: float = 0.5
    standard_rounds: tuple[tuple[float, float], ...] = ((0.125, 0), (0.15, 0.25), (0.1, 0), (0.2, 0), (0.2, 0))
    least_left: float = 0.2
    next_round: float = 1.0
    proof_share: float | None = None
    by_gap: bool = True
    always_thorough: bool = False
    spare_work: float = 50_000_000
    patience: int = 4
    progress: float = 0.05

    def standard_work(self, size: float) -> float:
        return self.effort * max(self.work_per_size * size, self.least_work)
