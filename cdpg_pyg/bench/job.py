"""One run, in a process of its own: its memory is its own, and a crash or a hang ends nothing else."""

import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from cdpg_pyg.errors import InfeasibleError, NoTreeFoundError, RefusalError, SizeLimitError
from cdpg_pyg.methods.calls import solve_instance

POLL_SECONDS = 0.1
KEPT_FIGURES = "objective", "construction", "routing", "opening", "prizes_forgone", "lower_bound", "seconds"
KEPT_POINTS = 300  # of a run's history
STATUS_OF_ERROR = {  # these are answers, not failures
    SizeLimitError: "too large",
    RefusalError: "refused",
    InfeasibleError: "impossible",
    NoTreeFoundError: "none found",
}


class Job(NamedTuple):
    """All that decides a run's result."""

    fingerprint: str
    method: str
    options: dict[str, Any]
    seed: int
    time_limit: float | None
    threads: int
    device: str = "cpu"


def run_job(
    job: Job, pickled: bytes, timeout: float | None, stop: threading.Event | None = None
) -> dict[str, Any]:
    """Its ``status`` is "ok", "timed out", "failed" or one of ``STATUS_OF_ERROR``."""
    if "forkserver" in multiprocessing.get_all_start_methods():
        context: Any = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, "cdpg_pyg.pyg"])  # or else every run would import torch again
    else:
        context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(job, pickled, sender))
    with receiver, sender:
        process.start()
        deadline = time.monotonic() + (timeout or math.inf)
        try:
            while not wait([receiver, process.sentinel], POLL_SECONDS):
                if time.monotonic() > deadline or (stop and stop.is_set()):
                    return {"status": "timed out", "message": f"not done after {timeout} s"}
            if receiver.poll():
                return receiver.recv()
        finally:
            process.kill()
            process.join()
    return {"status": "failed", "message": f"its process ended with status {process.exitcode}; out of memory?"}


def _serve(job: Job, pickled: bytes, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a run cut short by Ctrl-C must not pass for a whole one
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        limits: dict[str, Any] = {"seed": job.seed, "time_limit": job.time_limit, "threads": job.threads}
        device = None if job.device == "cpu" else job.device  # or a user's method would get a new keyword
        result = solve_instance(pickle.loads(pickled), job.method, job.options, device=device, **limits)
    except Exception as error:
        status = STATUS_OF_ERROR.get(type(error))
        message = str(error) if status else f"{type(error).__name__}: {error}"
        sender.send({"status": status or "failed", "message": message})
    else:
        stride = 1 + len(result.history) // KEPT_POINTS
        history = result.history[::-stride][::-1]  # with the last point
        figures = {name: getattr(result, name) for name in KEPT_FIGURES}
        figures |= {"losses": result.losses, "history": history}
        sender.send({"status": "ok", **figures, "megabytes": _peak_megabytes()})


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
