"""What the two value solvers and rounding share."""

import copy

from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.typing import Adj
from torch_geometric.utils import is_sparse, to_edge_index

from cdpg_pyg.errors import InputError


def arcs_of(adjacency: Adj) -> Tensor:
    """An ``edge_index``. PyG's sparse adjacency is transposed: its rows are the parents."""
    return to_edge_index(adjacency)[0].flip(0) if is_sparse(adjacency) else adjacency


def graph_of_policy(p: Tensor, dag: Data) -> Data:
    """The graph, with an ``edge_index`` also after ``ToSparseTensor``, once it is known to fit ``p``."""
    if "edge_index" not in dag and "adj_t" in dag:
        dag = copy.copy(dag)
        dag.edge_index = arcs_of(dag.adj_t)
    if p.shape != (dag.edge_index.size(1),):
        raise InputError(
            f"p has shape {list(p.shape)}; it needs one probability for each of the "
            f"{dag.edge_index.size(1)} arcs of the masked graph"
        )
    return dag


def add_at(index: Tensor, values: Tensor, size: int) -> Tensor:
    """Sum the rows of ``values`` by ``index``. Of torch's two ways, each is the faster for its shape."""
    total = values.new_zeros(size, *values.shape[1:])
    return total.scatter_add(0, index, values) if values.dim() == 1 else total.index_add(0, index, values)


def sum_by_graph(by_node: Tensor, dag: Data) -> Tensor:
    """Sum over the first axis: all of it for a ``Data``, and by graph for a ``Batch``."""
    return add_at(dag.batch, by_node, dag.num_graphs) if isinstance(dag, Batch) else by_node.sum(0)
