"""A user's own method, named by its import path."""

import inspect
from typing import Any

import torch
from torch_geometric.data import Data

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.nn.devices import moved_to
from cdpg_pyg.pyg import to_data, without_tensor
from cdpg_pyg.solution import as_solution
from cdpg_pyg.solver.run import Run


def run_outside(
    function: Any, data: Data | None, device: Any, instance: Instance, run: Run, /, **options: Any
) -> Indices:
    """It gets a copy of the data, and only its tree is believed. Without a ``device`` the data stays put."""
    with torch_threads(run.threads):
        copy = (to_data(instance) if data is None else data).clone()
        if device is not None:
            copy = moved_to(copy, torch.device(run.device))
            options = ({"device": device} if _takes_device(function) else {}) | options
        found = function(copy, seed=run.seed, time_limit=run.time_limit, **options)
    solution = as_solution(instance, without_tensor(found))
    return instance.tree_to_core(solution.parent_arc, solution.served)


def _takes_device(function: Any) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(parameter.name == "device" or parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
