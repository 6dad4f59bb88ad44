"""Train a stock GAT to pick each node's parent on the labelled benchmark, and score its trees."""

import argparse

import torch
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GAT, MLP
from torch_geometric.utils import scatter, softmax

from cdpg_pyg import solve
from cdpg_pyg.datasets import CDPGBenchmarkDataset, CDPGEvaluator


def add_features(data):
    """The families differ in their units, so features are logarithms of ratios."""
    child, nodes = data.edge_index[0], torch.arange(data.num_nodes)
    trees = [solve(data, method) for method in ("mst", "spt")]  # cheapest to build, and cheapest to use
    demand, cost = data.w.sum() / data.num_nodes, min(tree.objective for tree in trees) / data.num_nodes
    flows = torch.stack([data.w, *(tree.flow.float() for tree in trees)], 1) / demand
    balance = torch.tensor([[tree.construction, tree.routing] for tree in trees]).view(1, 4) / cost / len(nodes)
    is_root = torch.isin(nodes, data.root_index)[:, None]
    data.x = torch.cat([flows.add(0.01).log(), balance.add(0.01).log().expand(len(nodes), 4), is_root], 1)
    costs = torch.stack([data.C, demand * data.D], 1) / cost
    extra = costs - scatter(costs, child, reduce="min")[child]
    in_tree = torch.stack([tree.edge_mask for tree in trees], 1)
    data.edge_attr = torch.cat([torch.cat([costs, extra], 1).add(0.01).log(), in_tree], 1)
    return data


class ParentPicker(torch.nn.Module):
    def __init__(self, width=32):
        super().__init__()
        self.gnn = GAT(8, width, num_layers=3, edge_dim=6, jk="cat")
        self.head = MLP([2 * (width + 8) + 6, width, width, 1], norm=None)

    def forward(self, data):
        """For each arc, minus the logarithm of the chance that its child takes it."""
        child, parent = data.edge_index
        x = torch.cat([data.x, self.gnn(data.x, data.edge_index, edge_attr=data.edge_attr)], 1)
        score = self.head(torch.cat([x[child], x[parent], data.edge_attr], 1)).squeeze(1)
        return -softmax(score, child).clamp(1e-12, 1).log()


@torch.no_grad()
def likeliest_tree(model, data):
    """The likeliest arcs could close cycles, so take the cheapest spanning tree under the model's costs."""
    return solve(data.clone().update({"C": model(data)}), "mst").edge_mask


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--root", default="datasets")
parser.add_argument("--train", type=int, default=400, help="how many training graphs to use")
parser.add_argument("--test", type=int, help="how many test graphs to use; by default all")
parser.add_argument("--epochs", type=int, default=10)
arguments = parser.parse_args()

torch.manual_seed(0)
train = CDPGBenchmarkDataset(arguments.root, "train", transform=add_features, limit=arguments.train)
loader, model = DataLoader(list(train), batch_size=4, shuffle=True), ParentPicker()
optimizer = torch.optim.Adam(model.parameters())
schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, arguments.epochs * len(loader))
for _ in range(arguments.epochs):
    for batch in loader:
        optimizer.zero_grad()
        model(batch)[batch.y].mean().backward()
        optimizer.step()
        schedule.step()

test = list(CDPGBenchmarkDataset(arguments.root, "test", transform=add_features, limit=arguments.test))
trees = {"GAT": [likeliest_tree(model, data) for data in test]}
trees |= {method: [solve(data, method) for data in test] for method in ("mst", "spt", "held")}
scores = {name: CDPGEvaluator().eval({"data": test, "y_pred": y_pred}) for name, y_pred in trees.items()}
for name, score in scores.items():
    print(f"{name:5} excess {score['excess']:.2%}  proven gap {score['proven_gap']:.2%}")
