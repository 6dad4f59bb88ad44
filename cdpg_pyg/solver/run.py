"""What a method is told about one solve, and where it reports."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cdpg_pyg.graph.network import Indices

# Effort is counted in units of work, not in seconds, so that a run without a time limit is reproducible.
SECONDS_PER_WORK = 1.2e-8  # roughly
REPORTING_SHARE = 0.02  # of the time, that adding up the subproblems may take

Map = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # makes calls, perhaps at once, and gives their results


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


@dataclass
class InnerRun(Run):
    """A part of another run, which ends with that at the latest."""

    outer: Run = field(default_factory=Run)

    def remaining(self) -> float:
        return min(super().remaining(), self.outer.remaining())


class Reporter:
    """Keeps a run's record up to date. ``figures`` gives the cost of the best tree, and the best bound."""

    def __init__(self, figures: Callable[[], tuple[float, float]], run: Run) -> None:
        self._figures, self._run, self._due = figures, run, 0.0
        self.record()

    def __call__(self) -> None:
        """Record the figures, unless that was done too recently."""
        if self._run.elapsed() >= self._due:
            self.record()

    def record(self, done: float = 0.0) -> tuple[float, float]:
        """Record the figures now, and return them. ``done`` is the share of the standard rounds that is done."""
        run, began = self._run, self._run.elapsed()
        cost, bound = self._figures()
        self._due = began + (run.elapsed() - began) / REPORTING_SHARE
        run.lower_bound = max(run.lower_bound, bound)
        run.report(cost, min(done, 0.99) if run.time_limit is None else 0.0)
        # Without a time limit the run ends only between rounds, where it is the same on any number of threads.
        run.satisfied |= run.time_limit is not None and run.gap_is_met()
        return cost, bound


def _in_turn(calls: Sequence[Callable[[], Any]]) -> list[Any]:
    return [call() for call in calls]


class Context(NamedTuple):
    """The clock and the threads that an algorithm is lent. By default it has one thread, and all the time."""

    stop: Callable[[], bool] = lambda: False
    map: Map = _in_turn
    run: Run = Run()

    @property
    def timed(self) -> bool:
        """Only then may an algorithm look at the time of day."""
        return self.run.time_limit is not None

    def work_left(self) -> float:
        """About what all threads could do by the deadline."""
        return self.run.remaining() * self.run.threads / SECONDS_PER_WORK

    def timer(self) -> Callable[[], float]:
        """Start a clock that tells what share of the time now left has been used."""
        available = self.run.remaining()

        def time_used() -> float:
            if self.stop() or available <= 0:
                return math.inf
            return 0.0 if available == math.inf else 1 - self.run.remaining() / available

        return time_used
