"""A GNN from stock PyG layers and the policy layer, which looks at a tree and predicts a better one."""

import torch
from torch import Tensor
from torch.nn import LayerNorm, Linear, ModuleList
from torch_geometric.data import Data
from torch_geometric.nn import MLP, SimpleConv
from torch_geometric.utils import scatter

from cdpg_pyg.errors import check_count
from cdpg_pyg.gnn.features import ARC_FEATURES, NODE_FEATURES
from cdpg_pyg.nn.policy import CDPGPolicy

RANK = 4


class GNN(torch.nn.Module):
    """Predicts the flow through each node, and the arc that it takes. Messages have half of the ``channels``.

    Shapes:
        - **input:** a ``Data`` or ``Batch`` with ``x`` ``[n, NODE_FEATURES]``, the present ``flow`` ``[n]``,
          ``edge_index`` ``[2, m]`` and ``edge_attr`` ``[m, ARC_FEATURES]`` for the arcs to choose from, and
          ``tree_index`` ``[2, n - 1]``, which joins each node to its present parent
        - **output:** ``[n]``, the logarithm of the flow, and ``[m]``, the policy
    """

    def __init__(self, channels: int, layers: int) -> None:
        super().__init__()
        check_count("channels", channels, 2)
        check_count("layers", layers)
        self.channels = channels
        self.embed_nodes = MLP([NODE_FEATURES, channels, channels], norm=None)
        self.embed_arcs = MLP([ARC_FEATURES, channels // 2, channels // 2], norm=None, plain_last=False)
        self.layers = ModuleList(_Layer(channels) for _ in range(layers))
        self.norms = ModuleList(LayerNorm(channels) for _ in range(layers + 1))
        self.growth = MLP([channels, channels, 1], norm=None)
        self.policy = CDPGPolicy(in_channels=channels, edge_dim=channels // 2, rank=RANK)

    def forward(self, graph: Data) -> tuple[Tensor, Tensor]:
        dtype = self.norms[0].weight.dtype
        h, arcs = self.embed_nodes(graph.x.to(dtype)), self.embed_arcs(graph.edge_attr.to(dtype))
        # A root has no choice to make, and what it would hear grows with the graph.
        chooses = h.new_zeros(h.size(0), 1).index_fill(0, graph.tree_index[0], 1.0)
        for layer, norm in zip(self.layers, self.norms, strict=False):
            h = h + layer(norm(h) * chooses, graph.edge_index, arcs, graph.tree_index, graph.flow)
        h = self.norms[-1](h) * chooses
        return graph.flow.log() + self.growth(h).squeeze(1), self.policy(h, graph.edge_index, arcs)


class _Layer(torch.nn.Module):
    """A node hears the parents and children that a policy would give it, and those that it has in the tree."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.policy = CDPGPolicy(in_channels=channels, edge_dim=channels // 2, rank=RANK)
        self.messages = ModuleList(Linear(channels, channels // 2) for _ in range(4))
        self.from_parents, self.from_children = SimpleConv(flow="target_to_source"), SimpleConv()
        self.update = MLP([channels + 5 * (channels // 2), 2 * channels, channels], norm=None)

    def forward(self, h: Tensor, edge_index: Tensor, arcs: Tensor, tree_index: Tensor, flow: Tensor) -> Tensor:
        def sums(values: Tensor, index: Tensor) -> Tensor:
            return scatter(values, index, dim_size=h.size(0))

        p, child_flow = self.policy(h, edge_index, arcs), flow[tree_index[0]]
        share = (child_flow / sums(child_flow, tree_index[1])[tree_index[1]]).to(h.dtype)
        said = [message(h) for message in self.messages]
        heard = [
            sums(p[:, None] * arcs, edge_index[0]),
            self.from_parents(said[0], edge_index, p),
            self.from_children(said[1], edge_index, p) / (1 + sums(p, edge_index[1]))[:, None],
            self.from_parents(said[2], tree_index),
            self.from_children(said[3], tree_index, share),
        ]
        return self.update(torch.cat([h, *heard], 1))
