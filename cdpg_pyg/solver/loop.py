"""The one loop of ``auto`` and ``exact``, with and without limits."""

from functools import partial

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.solver.params import ScheduleParams
from cdpg_pyg.solver.remote import work_remotely
from cdpg_pyg.solver.run import Reporter, Run
from cdpg_pyg.solver.schedule import rounds, share_work
from cdpg_pyg.solver.subproblem import Subproblem
from cdpg_pyg.solver.workers import Workers


def search_and_bound(whole: Subproblem, run: Run, schedule: ScheduleParams) -> Indices:
    """Presolve and split, then work on the open subproblems in rounds. Return the best tree.

    The rounds end when the gap is closed or met, the work or the time is spent, or Ctrl-C is pressed.
    """
    report = Reporter(whole.figures, run)
    with Workers(run) as workers:
        workers.supervise([partial(whole.presolve, workers)], report)
        for this_round in rounds(whole, run, schedule, report):
            tasks = share_work(whole.open_subproblems(), this_round, schedule)
            if run.on_ray:
                tasks = work_remotely(tasks, run, report)  # those that failed there are left
            workers.supervise([partial(task.do, workers) for task in tasks], report)
    report.record()
    run.removed |= whole.removed()
    return whole.best_tree()
