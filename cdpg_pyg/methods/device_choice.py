"""Which methods take a device. The CPU is granted without importing torch."""

from pkgutil import resolve_name
from typing import Any

from cdpg_pyg.errors import InputError
from cdpg_pyg.methods import METHODS

TORCH_METHODS = "gnn", "paper", "cdpg-n", "cdpg-gs", "cdpg-mep"
_USABLE_DEVICE = "cdpg_pyg.nn.devices:usable_device"


def uses_torch(method: str) -> bool:
    """A user's own method does, since it gets a ``Data``."""
    return method in TORCH_METHODS or method not in METHODS


def checked_device(method: str, device: Any) -> str:
    """The name of a device that is there, and that this method can use."""
    if device is None or str(device) in ("cpu", "cpu:0"):
        return "cpu"
    if not uses_torch(method):
        raise InputError(
            f"the method {method!r} runs on the CPU only, not on {str(device)!r}; "
            f"a device is for {', '.join(TORCH_METHODS)} and methods of your own"
        )
    return str(resolve_name(_USABLE_DEVICE)(device))
