"""What a device can do."""

from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError

KERNEL_DEVICES = {"cpu"}  # tests empty it, to take the path of an accelerator without one


def runs_kernels(device: torch.device) -> bool:
    """Whether the compiled kernels can read its memory. Elsewhere plain torch does their work."""
    return device.type in KERNEL_DEVICES


@cache
def has_float64(device: torch.device) -> bool:
    try:
        torch.zeros(1, dtype=torch.float64, device=device).exp()
    except (TypeError, RuntimeError):
        return False
    return True


def widest_float(device: torch.device) -> torch.dtype:
    return torch.float64 if has_float64(device) else torch.float32


def moved_to(data: Data, device: torch.device) -> Data:
    """As ``data.to(device)``, but float64 becomes float32 where the device has none."""

    def move(values: Tensor) -> Tensor:
        return values.to(device, widest_float(device) if values.dtype == torch.float64 else None)

    return data.apply(move)


def usable_device(name: Any) -> torch.device:
    """The device, once a number has been there and back."""
    try:
        device = torch.device(name)
    except (RuntimeError, TypeError) as error:
        raise InputError(f"torch knows no device {name!r}; give one such as cpu, cuda, cuda:1 or mps") from error
    try:
        torch.ones(1, device=device).cpu()
    except Exception as error:  # each backend fails in its own way
        cause = str(error).strip().partition("\n")[0].partition(". ")[0]
        raise InputError(f"the device {str(device)!r} is not available: {cause}") from error
    return device
