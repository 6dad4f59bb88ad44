"""Solving the instances of a stream, in parallel and once only."""

from collections.abc import Iterator
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cdpg_pyg.datasets.label_files import packed, read_label, stored_arrays
from cdpg_pyg.datasets.locks import turn_at
from cdpg_pyg.datasets.processes import in_processes
from cdpg_pyg.datasets.streams import Stream
from cdpg_pyg.errors import check_count
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.methods.calls import solve_instance
from cdpg_pyg.methods.progress import announce_compiling
from cdpg_pyg.methods.warm_up import warm_up
from cdpg_pyg.solution import Solution
from cdpg_pyg.solver import cluster

NODES_PER_PROCESS = 4000  # fewer are solved sooner than a process starts


def labelled(
    stream: Stream,
    count: int,
    root: Path,
    *,
    workers: int | None = None,
    ray: str | None = None,
    progress: bool = True,
) -> Iterator[Solution]:
    """The first ``count`` instances, each with the solver's tree and bound. They are read one by one.

    Each is kept in a file under ``root / stream.name`` as soon as it is solved, and only the missing ones are
    made. No clock takes part, so the labels depend neither on the ``workers`` (by default, one for each core) nor
    on whether a cluster at the address ``ray`` does the work.
    """
    check_count("count", count, 0)
    if workers is not None:
        check_count("workers", workers)
    names = [f"{stream.name}/{number:06}.npz" for number in range(count)]
    with turn_at(root / stream.name, progress):
        if missing := [number for number, name in enumerate(names) if stored_arrays(root / name) is None]:
            check_writable(root / stream.name)
            labels: Any = _on_ray(stream, missing, ray) if ray else _locally(stream, missing, workers)
            with announce_compiling() if progress else nullcontext(), _bar(progress) as bar, closing(labels):
                task = bar.add_task(f"Labelling {stream.purpose}", total=count, completed=count - len(missing))
                for number, content in labels:
                    write_files(root, {names[number]: content})
                    bar.advance(task)
    return (read_label(root / name) for name in names)


def label(stream: Stream, number: int) -> bytes:
    solution = solve_instance(stream.instance(number), "auto", {"effort": stream.effort}, threads=1)
    if solution.interrupted:  # a search that was cut short gives no label
        raise KeyboardInterrupt
    return packed(solution)


def _locally(stream: Stream, numbers: list[int], workers: int | None) -> Iterator[tuple[int, bytes]]:
    worthwhile = len(numbers) * stream.max_nodes // NODES_PER_PROCESS
    workers = min(workers or min(usable_cores(), worthwhile), len(numbers))
    if workers > 1:
        warm_up("auto")  # or else each process would compile
        yield from in_processes(partial(label, stream), numbers, workers)
    else:
        yield from ((number, label(stream, number)) for number in numbers)


def _on_ray(stream: Stream, numbers: list[int], address: str) -> Iterator[tuple[int, bytes]]:
    """Only this process writes, so the cluster needs no shared disk."""
    with cluster.connected(address):
        for place, result in cluster.results([cluster.submit(label, 1, stream, number) for number in numbers]):
            if isinstance(result, Exception):
                raise RuntimeError(f"labelling failed on Ray; run again to resume: {result}") from result
            yield numbers[place], result


def _bar(shown: bool) -> Progress:
    remaining = TimeRemainingColumn(elapsed_when_finished=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), remaining
    return Progress(*columns, console=Console(stderr=True), redirect_stdout=False, disable=not shown)
