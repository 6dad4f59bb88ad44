"""Calls in fresh Python processes, and a lock between processes.

``multiprocessing`` would run the user's script again in each, and a dataset is often made at the top of one.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from cdpg_pyg.io.atomic import lock, opened

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def in_processes(function: Callable[[Any], Any], items: Sequence[Any], count: int) -> Iterator[tuple[Any, Any]]:
    """Each item with its result, as it ends. ``function`` must be importable. Close the iterator to stop."""
    idle: SimpleQueue[Any] = SimpleQueue()

    def call(item: Any) -> tuple[Any, Any]:
        worker = idle.get()
        try:
            pickle.dump((function, item), worker.stdin)
            worker.stdin.flush()
            return item, pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise RuntimeError(f"a worker ended with status {worker.wait()}; run again to resume") from None
        finally:
            idle.put(worker)

    workers: list[Any] = []
    pool = ThreadPoolExecutor(count)
    try:
        for _ in range(count):
            workers.append(_new_worker())
            idle.put(workers[-1])
        for future in as_completed(pool.submit(call, item) for item in items):
            yield future.result()
    finally:
        for worker in workers:
            worker.kill()
        pool.shutdown(cancel_futures=True)
        for worker in workers:
            with suppress(OSError):
                worker.communicate()


def _new_worker() -> "subprocess.Popen[bytes]":
    """In a session of its own, so that Ctrl-C reaches only the caller."""
    return subprocess.Popen(
        [sys.executable, "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        start_new_session=True,
    )


def serve() -> None:
    """Answer calls until the caller is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as results:
        os.dup2(2, 1)  # what a library prints must not get among the results
        while True:
            function, item = pickle.load(sys.stdin.buffer)
            pickle.dump(function(item), results)
            results.flush()


@contextmanager
def locked(folder: Path, log: bool) -> Iterator[None]:
    """One process at a time fills a folder. The others, such as the ranks of DDP, wait and then find it done.

    The lock ends with its process. Where there is none, as on Windows, work may be done twice.
    """
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    with opened(folder, os.O_RDONLY) as handle:
        if lock(handle, wait=False) is False and log:
            print(f"Waiting for another process that works in {folder}", file=sys.stderr, flush=True)
        if lock(handle, wait=True):
            with suppress(OSError):
                for left_by_a_kill in folder.glob(".*.part"):  # even if nothing is left to write
                    left_by_a_kill.unlink()
        yield
