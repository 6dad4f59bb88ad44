"""Solving the instances of a stream, in parallel and once only. Each label is an ``.npz`` file of plain arrays."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cdpg_pyg.datasets.processes import in_processes, locked
from cdpg_pyg.datasets.streams import Stream
from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.methods.calls import solve_instance
from cdpg_pyg.methods.progress import announce_compiling
from cdpg_pyg.methods.warm_up import warm_up
from cdpg_pyg.released import __version__
from cdpg_pyg.solution import Solution, evaluate_tree
from cdpg_pyg.solver import cluster

NODES_PER_PROCESS = 4000  # fewer are solved sooner than a process starts
FORMAT_VERSION = 1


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
    names = label_files(stream, count)
    with locked(root / stream.name, progress):
        missing = [number for number, name in enumerate(names) if stored_arrays(root / name) is None]
        if missing:
            check_writable(root / stream.name)
            labels: Any = _on_ray(stream, missing, ray) if ray else _locally(stream, missing, workers)
            with announce_compiling() if progress else nullcontext(), _bar(progress) as bar, closing(labels):
                task = bar.add_task(f"Labelling {stream.purpose}", total=count, completed=count - len(missing))
                for number, content in labels:
                    write_files(root, {names[number]: content})
                    bar.advance(task)
    return (read_label(root / name) for name in names)


def label_files(stream: Stream, count: int) -> list[str]:
    return [f"{stream.name}/{number:06}.npz" for number in range(count)]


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


def packed(solution: Solution) -> bytes:
    """For an instance of a ``Stream``, whose second half of arcs is its first half reversed."""
    instance, content = solution.instance, io.BytesIO()
    once = slice(len(instance.tail) // 2)
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        release=__version__,
        family=str(instance.name),
        edges=np.stack([instance.tail[once], instance.head[once]]),
        C=instance.C[once].astype(np.float32),
        D=instance.D[once].astype(np.float32),
        w=instance.w.astype(np.float32),
        pos=np.asarray(instance.pos, np.float32),
        is_root=instance.is_root,
        parent_arc=solution.parent_arc,
        lower_bound=solution.lower_bound,
    )
    return content.getvalue()


def stored_arrays(path: Path) -> dict[str, np.ndarray] | None:
    """None if the file is missing or damaged, which its checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            stored = dict(archive)
        version = int(stored["format_version"])
    except (OSError, EOFError, ValueError, LookupError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade cdpg-pyg to open it")
    return stored


def read_label(path: Path) -> Solution:
    """The tree is checked and evaluated again."""
    stored = stored_arrays(path)
    if stored is None:
        raise InputError(f"{path} was removed or damaged while it was in use; run again to make it anew")
    (u, v), C, D, w, is_root = (stored[key] for key in ("edges", "C", "D", "w", "is_root"))
    pos, family = stored["pos"].astype(np.float64), str(stored["family"])
    instance = Instance.from_edges(u, v, C, D, w, is_root, pos=pos, name=family, generated=True)
    return evaluate_tree(instance, stored["parent_arc"], float(stored["lower_bound"]))
