"""One round of a solve on Ray. A piece travels with all its state, so the result is that of a local round."""

import math
import pickle
import time
from collections.abc import Callable
from dataclasses import replace

from cdpg_pyg.run import Run
from cdpg_pyg.solver import cluster
from cdpg_pyg.solver.lanes import Lane, Lanes
from cdpg_pyg.solver.piece import Piece, Setting, Stages
from cdpg_pyg.solver.warm_up import warm_up_solver

TRAVEL_SECONDS = 0.2  # what a piece is given to come back, before and after a deadline

Step = Callable[[Piece], list[Lane]]


def warm_up_workers() -> None:
    """Before the clock starts."""
    for _ in cluster.results([cluster.submit(_warm_up, 1) for _ in range(sum(cluster.cores()))]):
        pass


def run_remotely(pieces: list[Piece], steps: list[Step], run: Run) -> None:
    """Update the pieces. Each gets cores by its size, and one that misses the deadline stays as it was."""
    cores_per_size = sum(cluster.cores()) / sum(piece.size for piece in pieces)
    deadline = time.time() + run.remaining() - TRAVEL_SECONDS
    tasks = []
    for piece, step in zip(pieces, steps, strict=True):
        threads = max(1, min(round(piece.size * cores_per_size), max(cluster.cores())))
        own = Run(seed=run.seed, threads=threads)
        # As bytes, since Ray would hand arrays over read-only.
        state = pickle.dumps(piece.state())
        tasks.append(cluster.submit(_advance, threads, state, step, piece.setting.stages, own, deadline))

    def give_up() -> bool:
        return run.interrupted or time.time() > deadline + 2 * TRAVEL_SECONDS

    for place, result in cluster.results(tasks, give_up):
        if isinstance(result, Exception):
            raise result
        vars(pieces[place]).update(pickle.loads(result))
    run.satisfied = time.time() > deadline


def _warm_up() -> None:
    warm_up_solver()


def _advance(state: bytes, step: Step, stages: Stages, run: Run, deadline: float) -> bytes:
    warm_up_solver()
    limit = None if deadline == math.inf else deadline - time.time()
    run = replace(run, time_limit=limit, started=time.perf_counter())
    with Lanes(run, patient=True) as lanes:
        piece = Piece.from_state(pickle.loads(state), Setting(stages, run, lanes.stopped))
        lanes.run(step(piece), lambda: None)
    return pickle.dumps(piece.state())
