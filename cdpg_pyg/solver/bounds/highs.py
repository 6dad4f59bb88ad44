"""HiGHS: its simplex method in short slices, and whole programs in a process of their own.

It looks at its time limit only now and then, and only a process can be ended at once.
This file imports nothing of the package, so that the process starts quickly.
"""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np

DUAL_TOLERANCE = 1e-7
ABSOLUTE_GAP = 1e-3
POLL_SECONDS = 0.01
ITERATIONS_PER_SLICE = 1000


class Program(NamedTuple):
    """Minimise ``cost`` over columns in [0, 1], of which the first ``integers`` are binary. Stored by rows."""

    cost: np.ndarray
    integers: int
    row_lower: np.ndarray
    row_upper: np.ndarray
    row_start: np.ndarray
    column: np.ndarray
    value: np.ndarray


class Outcome(NamedTuple):
    bound: float  # with the tolerances already taken off
    chosen: np.ndarray | None  # the binary columns that are 1 in the best solution
    values: np.ndarray | None  # all columns, of a solved program without binary ones


def new_simplex(cost: np.ndarray, upper: float) -> Any:
    """An LP with columns from 0 to ``upper``. Each ``run`` goes on for a slice of iterations."""
    options = {
        "solver": "simplex",
        "simplex_iteration_limit": ITERATIONS_PER_SLICE,
        "simplex_dual_edge_weight_strategy": 2,
        "simplex_scale_strategy": 0,
    }
    return _new_highs(cost, upper, options)


Basis = tuple[list[int], list[int]] | None  # of the columns and of the rows, as numbers that can be pickled


def basis_of(highs: Any) -> Basis:
    basis = highs.getBasis()
    return ([*map(int, basis.col_status)], [*map(int, basis.row_status)]) if basis.valid else None


def set_basis(highs: Any, statuses: Basis) -> None:
    import highspy

    if statuses is not None:
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = ([*map(highspy.HighsBasisStatus, status)] for status in statuses)
        basis.valid, basis.alien = True, False
        highs.setBasis(basis)


def add_rows(
    highs: Any, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, column: np.ndarray, value: np.ndarray
) -> None:
    start, column = start[: len(lower)].astype(np.int32), column.astype(np.int32)
    highs.addRows(len(lower), lower, upper, len(value), start, column, value)


def _new_highs(cost: np.ndarray, upper: float, options: dict[str, Any]) -> Any:
    import highspy

    highs, columns = highspy.Highs(), len(cost)
    # Reduced costs do the presolve's job, and its probing took most of the time.
    options = {"output_flag": False, "threads": 1, "presolve": "off", **options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(columns, np.zeros(columns), np.full(columns, upper))
    highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), cost)
    return highs


def minimise(program: Program, start: np.ndarray | None, max_nodes: int, stop: Callable[[], bool]) -> Outcome:
    """Run until solved or until ``stop()``, from the feasible solution ``start``. Without one, it is an LP.

    Raises ``OSError`` if the process cannot be started, or dies.
    """
    with tempfile.TemporaryFile() as task, tempfile.TemporaryFile() as news:
        pickle.dump((tuple(program), start, max_nodes, os.getpid()), task)
        task.seek(0)
        command = [sys.executable, "-P", __file__]
        with subprocess.Popen(command, stdin=task, stdout=news, **_apart()) as process:
            try:
                while process.poll() is None and not stop():
                    time.sleep(POLL_SECONDS)
                status = process.poll()
                if status:
                    cause = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
                    raise ChildProcessError(f"the process of HiGHS {cause}, perhaps for want of memory")
            finally:
                process.kill()
        latest = _read_news(news)
    # Each column may hide a reduced cost as wrong as the dual tolerance, and a node is cut off within the gap.
    return latest._replace(bound=latest.bound - DUAL_TOLERANCE * len(program.cost) - ABSOLUTE_GAP)


def _apart() -> dict[str, Any]:
    """Ctrl-C is for the solver, which then ends this process. Windows has no sessions, but process groups."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _read_news(news: IO[bytes]) -> Outcome:
    news.seek(0)
    latest: dict[str, Any] = {"bound": -math.inf, "chosen": None, "values": None}
    with suppress(EOFError, pickle.UnpicklingError):  # the last message may have been cut off
        while True:
            latest |= pickle.load(news)
    return Outcome(**latest)


def _serve(program: Program, start: np.ndarray | None, max_nodes: int) -> None:
    import highspy

    def tell(**message: object) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    def tell_solution(values: Any) -> None:
        tell(chosen=np.flatnonzero(np.asarray(values)[: program.integers] > 0.5))

    told = -math.inf

    def tell_bound(bound: float) -> None:
        nonlocal told
        if told < bound < math.inf:
            told = bound
            tell(bound=bound)

    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": ABSOLUTE_GAP,
        "dual_feasibility_tolerance": DUAL_TOLERANCE,
        "mip_max_nodes": max_nodes,
    }
    highs, binary = _new_highs(program.cost, 1.0, options), np.arange(program.integers, dtype=np.int32)
    highs.changeColsIntegrality(len(binary), binary, np.ones(len(binary), np.uint8))
    add_rows(highs, program.row_lower, program.row_upper, program.row_start, program.column, program.value)
    if start is None:
        highs.setOptionValue("presolve", "on")
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            tell(values=np.asarray(highs.getSolution().col_value))
        return
    # A whole solution: HiGHS would complete a partial one by solving another program, with bounds of its own.
    solution = highspy.HighsSolution()
    solution.col_value, solution.value_valid = start.tolist(), True
    highs.setSolution(solution)
    highs.cbMipImprovingSolution.subscribe(lambda event: tell_solution(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: tell_bound(event.data_out.mip_dual_bound))
    highs.run()
    if highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit):
        if highs.getSolution().value_valid:
            tell_solution(highs.getSolution().col_value)
        tell(bound=highs.getInfo().mip_dual_bound)
    else:  # the program has a solution, so any other end is a numerical failure, and proves nothing
        tell(bound=-math.inf)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    arrays, first_solution, node_limit, parent_process = pickle.load(sys.stdin.buffer)
    if os.name == "posix":  # elsewhere a launcher may stand between the two processes
        threading.Thread(target=_exit_with, args=[parent_process], daemon=True).start()
    _serve(Program(*arrays), first_solution, node_limit)
