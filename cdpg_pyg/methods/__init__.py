"""The table of methods.

A method is a function ``(instance, run, **options)`` that returns a tree of ``instance.core.network``.
They are listed by import path, so that naming them loads nothing.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from cdpg_pyg.errors import InputError, check_choice

METHODS = {
    "auto": "cdpg_pyg.solver.auto:auto",
    "exact": "cdpg_pyg.solver.auto:exact",
    "cdpg": "cdpg_pyg.methods.tuned:cdpg",
    "gnn": "cdpg_pyg.gnn.method:gnn",
    "paper": "cdpg_pyg.methods.paper:paper",
    "cdpg-n": "cdpg_pyg.methods.baselines.relaxations:cdpg_n",
    "cdpg-gs": "cdpg_pyg.methods.baselines.relaxations:cdpg_gs",
    "cdpg-mep": "cdpg_pyg.methods.baselines.relaxations:cdpg_mep",
    "held": "cdpg_pyg.methods.baselines.approximations:held",
    "meyerson": "cdpg_pyg.methods.baselines.approximations:meyerson",
    "chekuri": "cdpg_pyg.methods.baselines.approximations:chekuri",
    "ga": "cdpg_pyg.methods.baselines.heuristics:ga",
    "sa": "cdpg_pyg.methods.baselines.heuristics:sa",
    "mst": "cdpg_pyg.methods.baselines.classic_trees:mst",
    "spt": "cdpg_pyg.methods.baselines.classic_trees:spt",
}
WITH_LIMITS = {
    "auto": "cdpg_pyg.solver.capacitated.auto:auto",
    "exact": "cdpg_pyg.solver.capacitated.auto:exact",
}  # the others refuse
OUTSIDE = "cdpg_pyg.methods.outside:run_outside"  # runs a method that is named by its own import path


def check_method(name: str) -> None:
    """Refuse an unknown name, or an import path that leads to no function."""
    if isinstance(name, str) and ":" in name:
        try:
            if not callable(resolve_name(name)):
                raise InputError("that is no function")
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"cannot load the method {name!r}: {error}") from error
    else:
        check_choice("method", name, METHODS)


def find_method(name: str) -> Callable[..., Any]:
    check_method(name)
    return resolve_name(METHODS.get(name, name))
