"""Running chains of tasks side by side on threads.

A lane is a generator. It yields a list of tasks and is sent their results, in order, once all are in.
Lanes run in the calling thread and tasks in the pool, so what a lane does cannot depend on the number of threads.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

from cdpg_pyg.run import Run

Lane = Generator[list[Callable[[], Any]], list[Any], None]

LANES_PER_THREAD = 4
POLL_SECONDS = 0.02
GRACE_SECONDS = 0.05


class Lanes:
    """A pool for one solve. Tasks must watch ``stopped``; one that overruns the deadline is not waited for."""

    def __init__(self, run: Run, patient: bool = False) -> None:
        """A ``patient`` pool does wait, so that nothing changes once it is left."""
        self._run, self._patient, self._closed = run, patient, False
        self._pool = ThreadPoolExecutor(run.threads, "cdpg")

    def __enter__(self) -> "Lanes":
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._pool.shutdown(wait=self._patient or not self._run.should_stop(), cancel_futures=True)

    def stopped(self) -> bool:
        return self._closed or self._run.should_stop()

    def run(self, lanes: Iterable[Lane], on_progress: Callable[[], None]) -> None:
        """Return when all lanes have ended, or the run has."""
        finished: SimpleQueue[Lane] = SimpleQueue()
        waiting: dict[Lane, list[Future]] = {}

        def advance(lane: Lane, results: Any) -> None:
            try:
                tasks = lane.send(results)
            except StopIteration:
                return
            if not self.stopped():
                waiting[lane] = [self._pool.submit(task) for task in tasks]
                for future in waiting[lane]:
                    future.add_done_callback(lambda _: finished.put(lane))

        queued, give_up_at = deque(lanes), None
        while waiting or (queued and not self.stopped()):
            # Only a few at a time, so that a run cut short has finished some lanes and not just begun them all.
            while queued and len(waiting) < LANES_PER_THREAD * self._run.threads and not self.stopped():
                advance(queued.popleft(), None)
            if not waiting:
                continue
            if self.stopped():
                give_up_at = give_up_at or self._run.elapsed() + GRACE_SECONDS
                if self._run.elapsed() > give_up_at:
                    return
            try:
                lane = finished.get(timeout=POLL_SECONDS)
                if lane in waiting and all(future.done() for future in waiting[lane]):
                    advance(lane, [future.result() for future in waiting.pop(lane)])
            except Empty:
                pass
            on_progress()
