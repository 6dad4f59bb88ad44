"""Keeping a run's record up to date while its pieces are worked on."""

from collections.abc import Callable

from cdpg_pyg.solver.run import Run

SHARE_OF_TIME = 0.02  # that adding up the pieces may take


class Reporter:
    def __init__(self, figures: Callable[[], tuple[float, float]], run: Run) -> None:
        """``figures`` gives the cost of the best tree, and the best bound."""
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
        self._due = began + (run.elapsed() - began) / SHARE_OF_TIME
        run.lower_bound = max(run.lower_bound, bound)
        run.report(cost, min(done, 0.99) if run.time_limit is None else 0.0)
        # Without a time limit the run ends only between rounds, where it is the same on any number of threads.
        run.satisfied |= run.time_limit is not None and run.gap_is_met()
        return cost, bound
