"""The table of methods.

A method is a function ``(instance, run, **options)`` that returns a tree of ``instance.core.network``.
They are listed by import path, so that naming them loads nothing.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from cdpg_pyg.errors import check_choice

METHODS = {
    "auto": "cdpg_pyg.methods.auto:auto",
    "exact": "cdpg_pyg.methods.auto:exact",
    "cdpg": "cdpg_pyg.methods.tuned:cdpg",
    "paper": "cdpg_pyg.methods.paper:paper",
    "mst": "cdpg_pyg.baselines.classic_trees:mst",
    "spt": "cdpg_pyg.baselines.classic_trees:spt",
}


def find_method(name: str) -> Callable[..., Any]:
    check_choice("method", name, METHODS)
    return resolve_name(METHODS[name])
