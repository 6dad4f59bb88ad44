"""A user's own method, named by its import path."""

from typing import Any

from torch_geometric.data import Data

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.pyg import to_data, without_tensor
from cdpg_pyg.run import Run
from cdpg_pyg.solution import as_solution


def run_outside(function: Any, data: Data | None, instance: Instance, run: Run, /, **options: Any) -> Indices:
    """It gets a copy of the data, and only its tree is believed."""
    with torch_threads(run.threads):
        copy = (to_data(instance) if data is None else data).clone()
        found = function(copy, seed=run.seed, time_limit=run.time_limit, **options)
    solution = as_solution(instance, without_tensor(found))
    return instance.tree_to_core(solution.parent_arc, solution.served)
