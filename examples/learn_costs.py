"""Learn edge costs through the objective: the rates for two kinds of ground, from what past networks cost."""

import numpy as np
import pandas as pd
import torch
from torch_geometric.data import Batch

from cdpg_pyg import build, solve
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.nn import expected_cost
from cdpg_pyg.transforms import AcyclicMask


def past_project(seed):
    """Generated: building costs 3 for each km in town, which lies to the west, and 0.5 outside."""
    x, y = np.random.default_rng(seed).uniform(size=(2, 30))
    dag = AcyclicMask()(build(pd.DataFrame({"x": x, "y": y, "demand": 1}), depot=0, costs=RateCosts(1, 0.1)))
    in_town = dag.pos[dag.edge_index[0], 0] < seed / 8
    dag.km = dag.C[:, None] * torch.stack([in_town, ~in_town], 1)
    dag.C = dag.km @ torch.tensor([3.0, 0.5], dtype=torch.float64)
    result = solve(dag, "held")
    dag.built, dag.total = result.edge_mask.double(), result.objective
    return dag


projects = Batch.from_data_list([past_project(seed) for seed in range(8)])
log_rates = torch.zeros(2, dtype=torch.float64, requires_grad=True)  # costs must stay positive
optimizer = torch.optim.Adam([log_rates], lr=0.1)
for _ in range(150):
    optimizer.zero_grad()
    projects.C = projects.km @ log_rates.exp()
    (expected_cost(projects.built, projects) - projects.total).square().mean().backward()
    optimizer.step()
rates = log_rates.detach().exp()
print(f"in town {rates[0]:.2f}, outside {rates[1]:.2f}")
