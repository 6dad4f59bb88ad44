"""Rounds on a stand-in for the cluster. tests/bench/test_ray.py uses a real one."""

import time

import pytest
from torch_geometric.data import Batch

from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solver import cluster
from cdpg_pyg.solver.auto import auto
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.subproblem import Task
from tests.reference import grid_data, hard_data
from tests.solver.capacitated.test_solving import wind_farm

INSTANCE = to_instance(Batch.from_data_list([hard_data(1, 150, 600), hard_data(2), grid_data(0, side=20)]))


@pytest.fixture
def stand_in(monkeypatch):
    """It runs each task here, through ``stand_in.run``."""

    def results(tasks, give_up):
        for place, (function, arguments) in enumerate(tasks):
            yield place, results.run(function, arguments)

    results.run = lambda function, arguments: function(*arguments)
    monkeypatch.setattr(cluster, "cores", lambda: [2, 1])
    monkeypatch.setattr(cluster, "submit", lambda function, threads, *arguments: (function, arguments))
    monkeypatch.setattr(cluster, "results", results)
    return results


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "effort"), [(INSTANCE, 0.3), (wind_farm(40, 4), 0.1)], ids=["plain", "limits"]
)
def test_failed_tasks_cost_neither_the_tree_nor_the_bound(stand_in, instance, effort):
    here, there, calls = Run(), Run(on_ray=True), iter(range(1000))
    stand_in.run = lambda function, arguments: (
        function(*arguments) if next(calls) % 3 != 1 else OSError("no memory")
    )
    with pytest.warns(UserWarning, match="a task on Ray failed.*no memory"):
        tree = auto(instance, there, effort)
    assert tree.tolist() == auto(instance, here, effort).tolist()
    assert there.lower_bound == here.lower_bound


@pytest.mark.parametrize("skew", [-1e6, 1e6])
def test_the_other_machines_clocks_do_not_matter(stand_in, monkeypatch, skew):
    left = []

    def elsewhere(function, arguments):
        with monkeypatch.context() as patch:
            for clock in "time", "perf_counter", "monotonic":
                patch.setattr(time, clock, lambda real=getattr(time, clock): real() + skew)  # noqa: B008
            patch.setattr(Task, "do", lambda task, workers: left.append(workers.run.remaining()))
            return function(*arguments)

    stand_in.run = elsewhere
    auto(INSTANCE, Run(on_ray=True, time_limit=5000, listener=lambda run: setattr(run, "interrupted", bool(left))))
    assert left
    assert all(4000 < seconds < 5000 for seconds in left)
