"""What a method is told about one solve, and where it reports."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from cdpg_pyg.graph.network import Indices

# Effort is counted in units of work, not in seconds, so that a run without a time limit is reproducible.
SECONDS_PER_WORK = 1.2e-8  # roughly


@dataclass
class Run:
    """The seed, the limits and the record of one solve. Methods ask ``should_stop`` between short steps."""

    seed: int = 0
    time_limit: float | None = None
    gap: float | None = None
    threads: int = 1
    device: str = "cpu"
    on_ray: bool = False
    warm_start: Indices | None = None  # a tree of the instance's core network
    listener: Callable[["Run"], None] | None = None
    started: float = field(default_factory=time.perf_counter)
    interrupted: bool = False
    satisfied: bool = False
    objective: float = math.inf
    lower_bound: float = 0.0
    done: float = 0.0
    history: list[tuple[float, float]] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    removed: dict[str, int] = field(default_factory=dict)  # the arcs that each rule of the presolve took away
    big_m: float = 0.0  # what objective and lower_bound, which are the core's, hold beyond the user's J

    @property
    def best(self) -> float:
        """The user's J of the best tree reported."""
        return max(0.0, self.objective - self.big_m)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        if self.interrupted or self.satisfied:
            return 0.0
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed()

    def should_stop(self) -> bool:
        return self.remaining() <= 0

    def gap_is_met(self) -> bool:
        if self.gap is None or self.objective == math.inf:
            return False
        return self.objective - max(self.lower_bound, self.big_m) <= self.gap * (self.objective - self.big_m)

    def report(self, objective: float, done: float = 0.0) -> None:
        """Record the J of a tree in hand, and the share of the planned work that is done."""
        if objective < self.objective:
            self.objective = objective
            self.history.append((self.elapsed(), self.best))
        self.done = max(self.done, done, self.elapsed() / self.time_limit if self.time_limit else 0.0)
        if self.listener:
            self.listener(self)
