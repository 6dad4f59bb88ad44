"""The paper's bilinear edge policy."""

import torch
from torch import Tensor
from torch.nn import Parameter
from torch.nn.functional import normalize
from torch_geometric.nn import Linear
from torch_geometric.typing import Adj
from torch_geometric.utils import is_sparse, softmax, to_edge_index

from cdpg_pyg.errors import InputError, check_choice, check_count
from cdpg_pyg.nn.arc_products import arc_products
from cdpg_pyg.nn.terms import widened
from cdpg_pyg.pyg.checks import arcs_of

INITS = ("normalized", "zero_key")


class CDPGPolicy(torch.nn.Module):
    r"""The bilinear edge policy: the probability with which each node takes each of its arcs.

    It is Section 2.3 and Eq. (6) of "Making a Trade-off between Cost and Distance by a Differentiable Way":

    .. math::
        p_{i \to j} = \mathrm{softmax}_j \left( H_{i \to j} + Q_i^\top K_j / \sqrt{l} \right)

    Given ``num_nodes`` and ``num_edges``, :math:`H`, :math:`Q` and :math:`K` are free parameters for one
    masked graph, as in the paper. Given ``in_channels``, :math:`Q` and :math:`K` are linear in the node
    embeddings and :math:`H` in the edge features, and the layer fits any graph or ``Batch``.

    Args:
        num_nodes: The number of nodes, for free parameters.
        num_edges: The number of arcs after the mask, for free parameters.
        in_channels: The size of a node embedding, for use inside a GNN; -1 takes it from the first input.
        edge_dim: The size of an edge feature, if there are any; -1 likewise.
        rank: :math:`l`. With 0 there is no bilinear term.
        init: For free parameters. ``"normalized"`` draws :math:`Q` and :math:`K` from a Gaussian and uses rows
            of unit length, as in the paper's Section 2.3. ``"zero_key"`` starts from :math:`K = 0` and does
            not normalise, as in its Algorithm 2.

    Shapes:
        - **input:** ``edge_index`` ``[2, m]`` from child to parent; with ``in_channels`` also
          ``x`` ``[n, in_channels]``, and with ``edge_dim`` also ``edge_attr`` ``[m, edge_dim]``
        - **output:** ``[m]``, summing to 1 over the arcs that leave a node

    In place of ``edge_index`` it takes a transposed sparse adjacency, as ``ToSparseTensor`` gives. The output then
    follows the order of its entries, whose values serve as ``edge_attr``. PyG's order of arguments,
    ``layer(x, edge_index, edge_attr)``, works too. Features are cast to the type of the layer's parameters, which
    is also that of the output, even under autocast.

    Example:
        >>> import torch
        >>> from cdpg_pyg import CDPGPolicy
        >>> x, edge_index = torch.ones(3, 16), torch.tensor([[1, 2, 2], [0, 0, 1]])
        >>> CDPGPolicy(in_channels=16)(x, edge_index).detach()
        tensor([1.0000, 0.5000, 0.5000])
    """

    def __init__(
        self,
        num_nodes: int | None = None,
        num_edges: int | None = None,
        *,
        in_channels: int | None = None,
        edge_dim: int | None = None,
        rank: int = 8,
        init: str = "normalized",
    ) -> None:
        super().__init__()
        check_count("rank", rank, 0)
        check_choice("init", init, INITS)
        self.num_nodes, self.num_edges = num_nodes, num_edges
        self.in_channels, self.edge_dim = in_channels, edge_dim
        self.rank, self.init = rank, init
        if num_nodes is not None and num_edges is not None and in_channels is None and edge_dim is None:
            self.H = Parameter(torch.empty(num_edges))
            self.Q = Parameter(torch.empty(num_nodes, rank))
            self.K = Parameter(torch.empty(num_nodes, rank))
        elif in_channels is not None and num_nodes is None and num_edges is None:
            check_count("rank", rank)
            self.query = Linear(in_channels, rank)
            # A bias in K or H would shift all logits of a node alike, which the softmax undoes.
            self.key = Linear(in_channels, rank, bias=False)
            self.edge = None if edge_dim is None else Linear(edge_dim, 1, bias=False)
        else:
            raise InputError("give either num_nodes and num_edges, or in_channels (and perhaps edge_dim)")
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new start values."""
        for parameter in self.parameters(recurse=False):
            torch.nn.init.normal_(parameter)
        if self.in_channels is None and self.init == "zero_key":
            torch.nn.init.zeros_(self.K)
        for layer in self.children():
            if isinstance(layer, Linear):
                layer.reset_parameters()

    def forward(self, edge_index: Adj, x: Tensor | None = None, edge_attr: Tensor | None = None) -> Tensor:
        """The probability ``[m]`` of each arc."""
        if _is_adjacency(x) and not _is_adjacency(edge_index):
            edge_index, x = x, edge_index
        if not _is_adjacency(edge_index):
            raise InputError(f"{self} needs edge_index: integers of shape [2, m], or a sparse adjacency")
        if edge_attr is None and self.edge_dim is not None and is_sparse(edge_index):
            edge_attr = to_edge_index(edge_index)[1]
        if edge_attr is not None and edge_attr.dim() == 1:
            edge_attr = edge_attr[:, None]
        edge_index = arcs_of(edge_index)
        if (x is None) != (self.in_channels is None) or (edge_attr is None) != (self.edge_dim is None):
            raise InputError(f"{self} takes x only with in_channels, and edge_attr only with edge_dim")
        dtype = (self.H if x is None else self.key.weight).dtype
        if x is None:
            logits, query, key = self._free_parameters(edge_index)
        else:
            x = x.to(dtype)
            query, key, logits = self.query(x), self.key(x), x.new_zeros(edge_index.size(1))
            if self.edge is not None and edge_attr is not None:
                logits = self.edge(edge_attr.to(dtype)).squeeze(-1)
        child, parent = edge_index[0], edge_index[1]
        if self.rank:
            logits = logits + arc_products(query, key, child, parent) * self.rank**-0.5
        return softmax(widened(logits), child, num_nodes=query.size(0)).to(dtype)

    def _free_parameters(self, edge_index: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        if edge_index.size(1) != self.num_edges:
            raise InputError(f"{self} was given {edge_index.size(1)} arcs; pass the graph it was made for")
        if self.init == "normalized":
            return self.H, normalize(self.Q), normalize(self.K)
        return self.H, self.Q, self.K

    def __repr__(self) -> str:
        names = "num_nodes", "num_edges", "in_channels", "edge_dim", "rank"
        given = [f"{name}={getattr(self, name)}" for name in names if getattr(self, name) is not None]
        return f"{type(self).__name__}({', '.join(given)})"


def _is_adjacency(value: object) -> bool:
    if isinstance(value, Tensor) and not is_sparse(value):
        return value.dim() == 2 and value.size(0) == 2 and not value.is_floating_point()
    return is_sparse(value)
