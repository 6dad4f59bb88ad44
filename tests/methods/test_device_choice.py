from unittest.mock import Mock

import pytest
import torch

from cdpg_pyg import InputError, solve
from cdpg_pyg.bench.plan import make_plan
from cdpg_pyg.bench.runner import Runner, load_run, save_run
from cdpg_pyg.methods import METHODS
from tests.reference import grid_data
from tests.simulated_device import DEVICE, simulated_device


@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if not row.uses_torch])
def test_a_method_without_torch_refuses_an_accelerator(method):
    with pytest.raises(InputError, match=f"'{method}' runs on the CPU only, not on 'cuda'"):
        solve(grid_data(0, side=3), method, device="cuda")


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("gpu", "knows no device 'gpu'"),
        (1.5, "knows no device"),
        ("cuda:99", "'cuda:99' is not available"),
        ("meta", "'meta' is not available"),
    ],
)
def test_a_device_that_is_not_there_is_named(device, message):
    with pytest.raises(InputError, match=message):
        solve(grid_data(0, side=3), "paper", device=device)


def test_the_cpu_may_be_named(cdpg, grid_folder):
    data = grid_data(0, side=3)
    assert solve(data, "spt", device=torch.device("cpu")).objective == solve(data, "spt").objective
    assert cdpg("solve", grid_folder, "--method", "spt", "--device", "cpu")[0] == 0
    status, _, errors = cdpg("solve", grid_folder, "--method", "paper", "--device", "cuda:99")
    assert status
    assert "'cuda:99' is not available" in errors


def test_a_benchmark_gives_the_device_to_the_methods_that_use_torch(tmp_path):
    config = {"instances": ["city-9"], "methods": ["spt", "paper"]}
    with simulated_device():
        plan = make_plan(config, {"device": str(DEVICE)})
    runner, case = Runner(plan, tmp_path, "", 1, False, False, print), Mock(problem="", arcs=1, fingerprint="")
    on_cpu, placed = (runner._jobs(case, entry)[0] for entry in plan.methods)
    assert (on_cpu.device, placed.device) == ("cpu", str(DEVICE))
    save_run(tmp_path, placed, "city-9", {"status": "ok"})
    assert load_run(tmp_path, placed)
    assert not load_run(tmp_path, placed._replace(device="cpu"))
    with pytest.raises(InputError, match="'cuda:99' is not available"):
        make_plan(config, {"device": "cuda:99"})
    with pytest.raises(InputError, match="'spt' runs on the CPU only"):
        make_plan(config, {"device": "cuda", "methods": ["spt"]})
