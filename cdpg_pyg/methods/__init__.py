"""The table of methods.

A method is a function ``(instance, run, **options)`` that returns a tree of ``instance.core.network``.
They are listed by import path, so that naming them loads nothing.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, NamedTuple

from cdpg_pyg.errors import InputError, check_choice

CHOICES = "prize", "opening_cost"  # the core network holds them as arcs
LIMITS = "max_flow", "max_supply"


class Method(NamedTuple):
    path: str
    honours: tuple[str, ...]  # these attributes; it refuses any other by name
    is_solver: bool = False  # it proves a gap as it goes, runs on Ray, and needs no root
    uses_torch: bool = False  # and so takes a device
    briefly: Mapping[str, Any] = {}  # options for a run that only loads its kernels


_BASELINES, _ONE_EPOCH = "cdpg_pyg.methods.baselines", {"epochs": 1}
METHODS = {
    "auto": Method("cdpg_pyg.solver.auto:auto", CHOICES + LIMITS, is_solver=True),
    "exact": Method("cdpg_pyg.solver.auto:exact", CHOICES + LIMITS, is_solver=True),
    "cdpg": Method("cdpg_pyg.methods.tuned:cdpg", CHOICES, briefly={"epochs": 16}),
    "gnn": Method("cdpg_pyg.gnn.method:gnn", CHOICES, uses_torch=True),
    "paper": Method("cdpg_pyg.methods.paper:paper", CHOICES, uses_torch=True, briefly=_ONE_EPOCH),
    "cdpg-n": Method(f"{_BASELINES}.relaxations:cdpg_n", CHOICES, uses_torch=True, briefly=_ONE_EPOCH),
    "cdpg-gs": Method(f"{_BASELINES}.relaxations:cdpg_gs", CHOICES, uses_torch=True, briefly=_ONE_EPOCH),
    "cdpg-mep": Method(f"{_BASELINES}.relaxations:cdpg_mep", CHOICES, uses_torch=True, briefly=_ONE_EPOCH),
    "held": Method(f"{_BASELINES}.approximations:held", CHOICES),
    "meyerson": Method(f"{_BASELINES}.approximations:meyerson", CHOICES),
    "chekuri": Method(f"{_BASELINES}.approximations:chekuri", CHOICES),
    "ga": Method(f"{_BASELINES}.heuristics:ga", CHOICES, briefly={"generations": 1}),
    "sa": Method(f"{_BASELINES}.heuristics:sa", CHOICES),
    "mst": Method(f"{_BASELINES}.classic_trees:mst", CHOICES),
    "spt": Method(f"{_BASELINES}.classic_trees:spt", CHOICES),
}
USERS_OWN = Method(
    "cdpg_pyg.methods.outside:run_outside", CHOICES + LIMITS, uses_torch=True
)  # its tree is checked


def find_method(name: str) -> Method:
    """Refuses an unknown name, or an import path that leads to no function."""
    if not (isinstance(name, str) and ":" in name):
        check_choice("method", name, METHODS)
        return METHODS[name]
    try:
        if not callable(resolve_name(name)):
            raise InputError("that is no function")
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot load the method {name!r}: {error}") from error
    return USERS_OWN


def checked_device(method: str, device: Any) -> str:
    """The name of a device that is there, and that this method can use. The CPU is granted without torch."""
    if device is None or str(device) in ("cpu", "cpu:0"):
        return "cpu"
    if not find_method(method).uses_torch:
        able = ", ".join(name for name, row in METHODS.items() if row.uses_torch)
        raise InputError(
            f"the method {method!r} runs on the CPU only, not on {str(device)!r}; "
            f"a device is for {able} and methods of your own"
        )
    return str(resolve_name("cdpg_pyg.nn.devices:usable_device")(device))
