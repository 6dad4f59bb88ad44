"""The one-pass policy: a GNN from stock PyG layers, with the policy as its head."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import LayerNorm, Linear, ModuleList, ReLU, Sequential
from torch_geometric.nn import GINEConv

from cdpg_pyg.errors import check_count
from cdpg_pyg.gnn.one_pass.features import ARC_FEATURES, NODE_FEATURES, featured_graph
from cdpg_pyg.graph.network import NONE, Indices
from cdpg_pyg.instance import Core
from cdpg_pyg.nn.policy import CDPGPolicy
from cdpg_pyg.nn.trees import likeliest_arcs


class OnePassGNN(torch.nn.Module):
    """In each layer, a node hears the sum of its would-be children, and the most of its would-be parents.

    Shapes:
        - **input:** ``x`` ``[n, NODE_FEATURES]``, ``edge_index`` ``[2, m]``, ``edge_attr`` ``[m, ARC_FEATURES]``
        - **output:** ``[m]``, the policy
    """

    def __init__(self, channels: int, layers: int) -> None:
        super().__init__()
        check_count("channels", channels)
        check_count("layers", layers)

        def mlp(inputs: int) -> Sequential:
            return Sequential(Linear(inputs, channels), ReLU(), Linear(channels, channels))

        self.embed_nodes, self.embed_arcs = mlp(NODE_FEATURES), mlp(ARC_FEATURES)
        self.convs = ModuleList(
            GINEConv(mlp(channels), aggr=aggr, flow=flow)
            for _ in range(layers)
            for aggr, flow in (("sum", "source_to_target"), ("max", "target_to_source"))
        )
        self.norms = ModuleList(LayerNorm(channels) for _ in range(2 * layers + 1))
        self.as_child, self.as_parent = Linear(channels, channels), Linear(channels, channels, bias=False)
        self.mix = Sequential(ReLU(), Linear(channels, channels), ReLU())
        self.policy = CDPGPolicy(in_channels=channels, edge_dim=channels + ARC_FEATURES)

    def forward(self, x: Tensor, edge_index: Tensor, edge_attr: Tensor) -> Tensor:
        child, parent = edge_index[0], edge_index[1]
        x, edge_attr = (values.to(self.as_child.weight.dtype) for values in (x, edge_attr))
        h, arcs = self.embed_nodes(x), self.embed_arcs(edge_attr)
        # A root has no choice to make, and what it would hear grows with the graph.
        chooses = x.new_zeros(x.size(0), 1).index_fill(0, child, 1.0)
        for conv, norm in zip(self.convs, self.norms, strict=False):
            h = h + chooses * conv(norm(h), edge_index, arcs)
        h = self.norms[-1](h)
        of_child, of_parent = self.as_child(h).index_select(0, child), self.as_parent(h).index_select(0, parent)
        pairs = self.mix(arcs + of_child + of_parent)
        return self.policy(edge_index, x=h, edge_attr=torch.cat([pairs, edge_attr], 1))


def one_pass_tree(model: OnePassGNN, core: Core, device: str) -> Indices:
    tree = np.full(len(core.node), NONE, np.int32)
    if len(tree) > 1:
        graph = featured_graph(core.network, core.distance)
        p = model(*(part.to(device) for part in (graph.x, graph.edge_index, graph.edge_attr))).cpu()
        tree[1:] = graph.edge_id[likeliest_arcs(p[:, None], graph)[1:, 0]]
    return tree
