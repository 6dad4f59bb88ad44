"""The threads of one solve. A task may hand out further tasks, and works on them too until they are done."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from cdpg_pyg.solver.run import Context, Run

POLL_SECONDS = 0.02
GRACE_SECONDS = 0.05  # how long a task is waited for once the run has ended


class Lock:
    """One that can be pickled while nobody holds it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Lock, ()


class _Batch:
    def __init__(self, tasks: Sequence[Callable[[], Any]]) -> None:
        self.waiting = deque(enumerate(tasks))
        self.results: list[Any] = [None] * len(tasks)
        self.unfinished = len(tasks)
        self.error: BaseException | None = None
        self.done = threading.Event()


class Workers:
    """Tasks must watch ``stopped``. Their results come in order, so nothing depends on the number of threads."""

    def __init__(self, run: Run) -> None:
        self.run, self._closed = run, False
        self._batches: deque[_Batch] = deque()  # those with waiting tasks, oldest first
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in () if self.run.should_stop() else self._threads:
            thread.join()

    def stopped(self) -> bool:
        return self._closed or self.run.should_stop()

    def context(self) -> Context:
        return Context(self.stopped, self.map, self.run)

    def supervise(
        self, tasks: Sequence[Callable[[], Any]], on_progress: Callable[[], None], patient: bool = False
    ) -> None:
        """From the calling thread, which stays free for Ctrl-C. Return when the tasks have ended, or the run has.

        A ``patient`` caller waits even then, so that nothing changes afterwards.
        """
        batch, give_up_at = self._submit(tasks), math.inf
        while not batch.done.wait(POLL_SECONDS):
            on_progress()
            if self.stopped() and not patient:
                give_up_at = min(give_up_at, self.run.elapsed() + GRACE_SECONDS)
                if self.run.elapsed() >= give_up_at:
                    break
        if batch.error is not None:
            raise batch.error

    def map(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """From a task: run these, on idle threads too."""
        if len(tasks) < 2 or self.run.threads == 1:
            return [task() for task in tasks]
        batch = self._submit(tasks)
        self._work(batch)
        if batch.error is not None:
            raise batch.error
        return batch.results

    def _submit(self, tasks: Sequence[Callable[[], Any]]) -> _Batch:
        batch = _Batch(tasks)
        if not tasks:
            batch.done.set()
            return batch
        with self._changed:
            self._batches.append(batch)
            self._changed.notify_all()
            for _ in range(0 if self._closed else min(len(tasks), self.run.threads - len(self._threads))):
                self._threads.append(threading.Thread(target=self._work, name="cdpg"))
                self._threads[-1].start()
        return batch

    def _work(self, own: _Batch | None = None) -> None:
        """Run tasks until ``own`` is done, and its tasks first. Without one, until the workers are closed."""

        def is_finished() -> bool:
            return own.done.is_set() if own else self._closed

        while True:
            with self._changed:
                self._changed.wait_for(lambda: is_finished() or self._batches)
                if is_finished():
                    return
                batch = own if own and own.waiting else self._batches[0]
                place, task = batch.waiting.popleft()
                if not batch.waiting:
                    self._batches.remove(batch)
            try:
                batch.results[place] = None if batch.error else task()
            except BaseException as error:  # whoever waits for the batch raises it
                batch.error = error
            with self._changed:
                batch.unfinished -= 1
                if not batch.unfinished:
                    batch.done.set()
                    self._changed.notify_all()
