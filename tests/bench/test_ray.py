import sys
from pathlib import Path

import pytest
import yaml

from cdpg_pyg import InputError, solve
from tests.reference import grid_data

# Left alone, Ray finds its own address by a route to a public one, and listens there.
LOOPBACK_ONLY = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "disabled",
}


@pytest.mark.slow
def test_runs_and_pieces_give_the_same_on_ray_and_survive_a_lost_worker(on_loopback, grid_folder):
    losing = {
        "method": "tests.bench.own_methods:lose_the_caller_once",
        "options": {"marker": str(Path("lost").resolve())},
    }
    plan = {"instances": "grid", "methods": [losing, "tests.bench.own_methods:crash"], "seeds": 2}
    Path("plan.yaml").write_text(yaml.safe_dump(plan))
    assert "the same" in on_loopback(Path(__file__).with_name("on_ray.py"), **LOOPBACK_ONLY).stdout


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Ray has its memory monitor only on Linux")
def test_a_task_that_never_finds_memory_ends_in_an_error(on_loopback):
    done = on_loopback(Path(__file__).with_name("short_of_memory.py"), **LOOPBACK_ONLY)
    assert "OutOfMemoryError after 3 retries" in done.stdout


@pytest.mark.slow
def test_without_ray_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(InputError, match="extra ray"):
        solve(grid_data(0), ray="127.0.0.1:6379")
