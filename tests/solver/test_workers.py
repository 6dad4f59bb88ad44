import threading
from functools import partial

import pytest

from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.workers import Workers


def total(workers, first, end):
    if end - first < 3:
        return sum(range(first, end))
    middle = (first + end) // 2
    return sum(workers.map([partial(total, workers, first, middle), partial(total, workers, middle, end)]))


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_tasks_that_hand_out_tasks(threads):
    found, before = [], threading.active_count()
    with Workers(Run(threads=threads)) as workers:
        workers.supervise([lambda: found.append(total(workers, 0, 1000))], lambda: None)
        assert threading.active_count() <= before + threads
    assert (found, threading.active_count()) == ([499_500], before)


def test_one_task_gets_help_from_an_idle_thread():
    both = threading.Barrier(2, timeout=60)
    with Workers(Run(threads=2)) as workers:
        workers.supervise([lambda: workers.map([both.wait, both.wait])], lambda: None)
    assert not both.broken


def test_an_error_deep_down_reaches_the_caller():
    with Workers(Run(threads=3)) as workers, pytest.raises(ZeroDivisionError):
        workers.supervise([lambda: workers.map([lambda: 1, lambda: 1 / 0, lambda: 2])], lambda: None)


def test_a_task_that_overruns_is_not_waited_for():
    run, release, ended = Run(), threading.Event(), []
    with Workers(run) as workers:
        workers.supervise([lambda: ended.append(release.wait(60))], lambda: setattr(run, "interrupted", True))
    assert not ended
    release.set()
