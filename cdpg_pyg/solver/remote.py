"""One round on Ray. A subproblem travels with all its state, so the result is that of a local round."""

import math
import pickle
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

from cdpg_pyg.solver import cluster
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.subproblem import Task
from cdpg_pyg.solver.workers import Workers

TRAVEL_SECONDS = 0.2  # what a subproblem is given to come back, before and after a deadline


def warm_up_workers(warm_up: Callable[[], None]) -> None:
    """Before the clock starts."""
    list(cluster.results([cluster.submit(_call, 1, warm_up) for _ in range(sum(cluster.cores()))]))


def work_remotely(tasks: list[Task], run: Run, on_progress: Callable[[], None]) -> list[Task]:
    """Each subproblem gets cores by its size, and one that misses the deadline stays as it was. Return the tasks
    that failed.

    Two machines' clocks need not agree, so a task is told the seconds that are left, and is sent only when there
    are cores to start it.
    """
    cores = cluster.cores()
    cores_per_size = sum(cores) / sum(task.subproblem.size for task in tasks)
    threads = [max(1, min(round(task.subproblem.size * cores_per_size), max(cores, default=1))) for task in tasks]
    waiting, failed = list(range(len(tasks))), []

    def give_up() -> bool:
        return run.interrupted or run.remaining() < -TRAVEL_SECONDS

    while waiting and run.remaining() > TRAVEL_SECONDS:
        fitting = sum(total <= sum(cores) for total in accumulate(threads[one] for one in waiting))
        count = len(waiting) if run.time_limit is None else max(1, fitting)
        sent, waiting = waiting[:count], waiting[count:]
        # As bytes, since Ray would hand arrays over read-only.
        calls = [
            cluster.submit(_advance, threads[one], pickle.dumps(tasks[one]), _own_run(run, threads[one]))
            for one in sent
        ]
        for place, result in cluster.results(calls, give_up):
            task = tasks[sent[place]]
            if isinstance(result, Exception):
                failed.append(task)
                cause = "".join(str(result).strip().splitlines()[-1:])
                warnings.warn(f"a task on Ray failed, so its subproblem is solved here: {cause}", stacklevel=1)
            else:
                vars(task.subproblem).update(vars(pickle.loads(result)))
                on_progress()
    run.satisfied |= run.remaining() <= TRAVEL_SECONDS and not failed
    return failed


def _own_run(run: Run, threads: int) -> Run:
    left = run.remaining() - TRAVEL_SECONDS
    return Run(seed=run.seed, threads=threads, time_limit=None if left == math.inf else left)


def _call(function: Callable[[], None]) -> None:
    function()


def _advance(packed: bytes, run: Run) -> bytes:
    run, task = replace(run, started=time.perf_counter()), pickle.loads(packed)
    task.subproblem.warm_up()
    with Workers(run) as workers:
        workers.supervise([lambda: task.do(workers)], lambda: None, patient=True)
    return pickle.dumps(task.subproblem)
