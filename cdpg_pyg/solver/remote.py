"""One round of a solve on Ray. A piece travels with all its state, so the result is that of a local round."""

import math
import pickle
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate

from cdpg_pyg.solver import cluster
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.schedule import Turn
from cdpg_pyg.solver.turn import improve
from cdpg_pyg.solver.warm_up import warm_up_solver
from cdpg_pyg.solver.workers import Workers

TRAVEL_SECONDS = 0.2  # what a piece is given to come back, before and after a deadline


def warm_up_workers() -> None:
    """Before the clock starts."""
    for _ in cluster.results([cluster.submit(_warm_up, 1) for _ in range(sum(cluster.cores()))]):
        pass


def improve_remotely(turns: list[Turn], workers: Workers, on_progress: Callable[[], None]) -> None:
    """Each piece gets cores by its size, and one that misses the deadline stays as it was.

    Two machines' clocks need not agree, so a task is told the seconds that are left, and is sent only when there
    are cores to start it. The turn of a task that fails is taken here.
    """
    run, cores = workers.run, cluster.cores()
    cores_per_size = sum(cores) / sum(turn.piece.size for turn in turns)
    threads = [max(1, min(round(turn.piece.size * cores_per_size), max(cores, default=1))) for turn in turns]
    waiting, failed = list(range(len(turns))), []

    def give_up() -> bool:
        return run.interrupted or run.remaining() < -TRAVEL_SECONDS

    while waiting and run.remaining() > TRAVEL_SECONDS:
        sent = (
            waiting
            if run.time_limit is None
            else waiting[: _fitting([threads[one] for one in waiting], sum(cores))]
        )
        waiting = waiting[len(sent) :]
        # As bytes, since Ray would hand arrays over read-only.
        tasks = [
            cluster.submit(_advance, threads[one], pickle.dumps(turns[one]), _own_run(run, threads[one]))
            for one in sent
        ]
        for place, result in cluster.results(tasks, give_up):
            if isinstance(result, Exception):
                failed.append(turns[sent[place]])
                cause = str(result).strip().splitlines()[-1:]
                warnings.warn(f"a task on Ray failed, so its piece is solved here: {''.join(cause)}", stacklevel=1)
            else:
                vars(turns[sent[place]].piece).update(vars(pickle.loads(result)))
                on_progress()
    workers.supervise([partial(improve, turn, workers) for turn in failed], on_progress)
    run.satisfied |= run.remaining() <= TRAVEL_SECONDS


def _fitting(threads: list[int], cores: int) -> int:
    """How many of these tasks can run at once; at least one."""
    return max(1, sum(total <= cores for total in accumulate(threads)))


def _own_run(run: Run, threads: int) -> Run:
    left = run.remaining() - TRAVEL_SECONDS
    return Run(seed=run.seed, threads=threads, time_limit=None if left == math.inf else left)


def _warm_up() -> None:
    warm_up_solver()


def _advance(packed: bytes, run: Run) -> bytes:
    run = replace(run, started=time.perf_counter())
    warm_up_solver()
    turn = pickle.loads(packed)
    with Workers(run) as workers:
        workers.supervise([partial(improve, turn, workers)], lambda: None, patient=True)
    return pickle.dumps(turn.piece)
