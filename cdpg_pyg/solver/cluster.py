"""Tasks on a Ray cluster. They keep no state there, so one whose worker is lost simply runs again."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from cdpg_pyg.errors import InputError

RETRIES = 3  # for a lost worker; an error in the task itself would only repeat
POLL_SECONDS = 0.02


@dataclass
class Call:
    """A task that was submitted, and can be submitted again."""

    start: Callable[[], Any]
    reference: Any
    retries: int = 0

    def retry(self) -> None:
        self.reference = self.start()
        self.retries += 1


@contextmanager
def connected(address: str) -> Iterator[None]:
    """A connection that the program has already made is used, and left open."""
    try:
        import ray
    except ModuleNotFoundError as error:
        raise InputError("a cluster needs Ray: install the extra ray, or pip install ray") from error
    if ray.is_initialized():
        yield
        return
    try:
        ray.init(
            address, logging_level=logging.ERROR, **({"include_dashboard": False} if address == "local" else {})
        )
    except (ConnectionError, ValueError) as error:
        raise InputError(f"cannot reach a Ray cluster at {address!r}: {error}") from error
    try:
        yield
    finally:
        ray.shutdown()
        _remote.cache_clear()


def cores() -> list[int]:
    """Those of each live node."""
    import ray

    return [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]


def share(value: Any) -> Any:
    """Store an argument once, for many tasks."""
    import ray

    return ray.put(value)


def submit(function: Callable[..., Any], threads: int, *arguments: Any) -> Call:
    """It reserves no more cores than a node has, or it would wait for ever."""
    start = partial(_remote(function).options(num_cpus=min(threads, max([1, *cores()]))).remote, *arguments)
    return Call(start, start())


def results(tasks: list[Call], give_up: Callable[[], bool] = lambda: False) -> Iterator[tuple[int, Any]]:
    """Each task's place and its result, or its error, as it ends. Those that are not waited for are cancelled.

    A task that was killed for want of memory runs again alone, after the others, since they may be the cause.
    """
    import ray
    from ray.exceptions import OutOfMemoryError, RayError, RayTaskError, TaskCancelledError

    running = {task.reference: place for place, task in enumerate(tasks)}
    postponed: list[int] = []

    def retry(place: int) -> None:
        tasks[place].retry()
        running[tasks[place].reference] = place

    try:
        while (running or postponed) and not give_up():
            if not running:
                retry(postponed.pop(0))
            for reference in ray.wait(list(running), timeout=POLL_SECONDS)[0]:
                place = running.pop(reference)
                try:
                    result = ray.get(reference)
                except (RayTaskError, TaskCancelledError) as error:
                    result = error
                except RayError as error:
                    result = error
                    if tasks[place].retries < RETRIES:
                        (postponed.append if isinstance(error, OutOfMemoryError) else retry)(place)
                        continue
                yield place, result
    finally:
        for reference in running if ray.is_initialized() else ():
            ray.cancel(reference)


@cache
def _remote(function: Callable[..., Any]) -> Any:
    import ray

    # With any other max_retries, Ray retries without limit a task that its memory monitor killed.
    return ray.remote(max_retries=0)(function)
