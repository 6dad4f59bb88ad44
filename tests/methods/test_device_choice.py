import pytest
import torch

from cdpg_pyg import InputError, solve
from cdpg_pyg.methods import METHODS
from cdpg_pyg.methods.device_choice import TORCH_METHODS
from tests.reference import grid_data


@pytest.mark.parametrize("method", sorted(set(METHODS) - set(TORCH_METHODS)))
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
