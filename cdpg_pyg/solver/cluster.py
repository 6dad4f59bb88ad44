"""Tasks on a Ray cluster. They keep no state there, so one whose worker is lost simply runs again."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from cdpg_pyg.errors import InputError

RETRIES = 3  # for a lost worker; an error in the task itself would only repeat
POLL_SECONDS = 0.02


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


def submit(function: Callable[..., Any], threads: int, *arguments: Any) -> Any:
    """It reserves no more cores than a node has, or it would wait for ever."""
    return _remote(function).options(num_cpus=min(threads, max([1, *cores()]))).remote(*arguments)


def results(tasks: list[Any], give_up: Callable[[], bool] = lambda: False) -> Iterator[tuple[int, Any]]:
    """Each task's place and its result, or its error, as it ends. Those that are not waited for are cancelled."""
    import ray

    waiting = {task: place for place, task in enumerate(tasks)}
    try:
        while waiting and not give_up():
            for task in ray.wait(list(waiting), timeout=POLL_SECONDS)[0]:
                try:
                    result = ray.get(task)
                except ray.exceptions.RayError as error:
                    result = error
                yield waiting.pop(task), result
    finally:
        for task in waiting if ray.is_initialized() else ():
            ray.cancel(task)


@cache
def _remote(function: Callable[..., Any]) -> Any:
    import ray

    return ray.remote(max_retries=RETRIES, retry_exceptions=False)(function)
