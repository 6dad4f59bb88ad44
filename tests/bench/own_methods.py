"""Methods that a user might bring, good and bad."""

import multiprocessing
import os
import signal
import time
from pathlib import Path

from cdpg_pyg import solve


def by_seed(data, seed, time_limit, first="mst"):
    with Path("calls.txt").open("a") as calls:
        calls.write(f"{seed}\n")
    return solve(data, "spt" if seed % 2 else first).parent


def no_tree(data, **_):
    return data.C < 0


def crash(data, **_):
    os.kill(os.getpid(), signal.SIGKILL)


def hang(data, **_):
    time.sleep(600)


def lose_the_caller_once(data, seed, time_limit, marker):
    """Kills the process that started this run: the benchmark itself, or its Ray worker."""
    if seed == 1 and not Path(marker).exists():
        Path(marker).touch()
        os.kill(multiprocessing.parent_process().pid, signal.SIGKILL)
        time.sleep(600)
    return solve(data, "sa", seed=seed)
