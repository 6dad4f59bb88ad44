"""Put the policy layer on a GraphSAGE of your own, train it without labels, and try it on an unseen graph."""

import numpy as np
import pandas as pd
import torch
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GraphSAGE, Sequential

from cdpg_pyg import CDPGPolicy, build, evaluate
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.nn import expected_cost, round_policy
from cdpg_pyg.transforms import AcyclicMask


def generated(seed):
    x, y, demand = np.random.default_rng(seed).uniform(size=(3, 60))
    sites = pd.DataFrame({"x": x, "y": y, "demand": demand})
    dag = AcyclicMask()(build(sites, depot_at=(0.5, 0.5), costs=RateCosts(1, 0.2)))
    dag.x = 10 * torch.stack([dag.w / 10, dag.root_distance], 1).float()
    dag.edge_attr = 10 * dag.C[:, None].float()
    return dag


def cost(model, dag):
    return evaluate(dag, round_policy(model(dag.x, dag.edge_index, dag.edge_attr), dag)).objective


if __name__ == "__main__":  # PyG's Sequential imports the script that calls it
    torch.manual_seed(0)
    model = Sequential(
        "x, edge_index, edge_attr",
        [
            (GraphSAGE(2, 32, num_layers=2), "x, edge_index -> x"),
            (CDPGPolicy(in_channels=32, edge_dim=1), "edge_index, x, edge_attr -> p"),
        ],
    )
    loader, unseen = DataLoader([generated(seed) for seed in range(16)], batch_size=8, shuffle=True), generated(99)
    optimizer, before = torch.optim.Adam(model.parameters(), lr=0.03), cost(model, unseen)
    for _ in range(40):
        for batch in loader:
            optimizer.zero_grad()
            expected_cost(model(batch.x, batch.edge_index, batch.edge_attr), batch).mean().backward()
            optimizer.step()
    after = cost(model, unseen)
    print(f"J on an unseen generated graph: {before:.2f} before training, {after:.2f} after")
