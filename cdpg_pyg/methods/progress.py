"""What a solve shows on standard error while it runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from cdpg_pyg.solution import format_cost
from cdpg_pyg.solver.run import Run

_REUSED = "Later runs reuse the result."
_NOT_KEPT = "Every run must, until NUMBA_CACHE_DIR names a folder that can be written."


@contextmanager
def progress_bar(run: Run, label: str) -> Iterator[None]:
    """Show the share done and the best J. Off a terminal, only the last state is printed."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[cost]}"),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=1.0, cost="")
    run.listener = lambda _: bar.update(task, completed=run.done, cost=f"J = {format_cost(run.best)}")
    with bar:
        yield


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, compiling: event.Event) -> None:
        if not _CompileNotice.said:
            _CompileNotice.said = True
            outlook = _REUSED if compiling.data["dispatcher"].stats.cache_path else _NOT_KEPT
            print(f"Compiling the solver. {outlook}", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Nothing follows the notice."""


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say so, once, if numba starts to compile and cannot just load."""
    with event.install_listener("numba:compile", _CompileNotice()):
        yield
