import pytest
import torch

from tests.device.simulated import DEVICE, simulated_device


@pytest.fixture
def traffic():
    with simulated_device() as counted:
        yield counted


@pytest.fixture(params=["simulated", "without float64", "cuda"])
def device(request):
    if request.param == "cuda":
        if not torch.cuda.is_available():
            pytest.skip("needs a CUDA device")
        yield torch.device("cuda")
    else:
        with simulated_device(float64=request.param == "simulated"):
            yield DEVICE


@pytest.fixture
def torch_path(monkeypatch):
    """An accelerator's code on plain tensors of the CPU, which is quicker than the simulation."""
    return lambda: monkeypatch.setattr("cdpg_pyg.nn.devices.KERNEL_DEVICES", set())
