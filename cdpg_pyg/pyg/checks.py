"""What PyG may have done to an instance that makes it another problem, and can be seen afterwards."""

import copy

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.typing import Adj
from torch_geometric.utils import is_sparse, to_edge_index

from cdpg_pyg.errors import InputError
from cdpg_pyg.pyg.data import CDPGData, check_order
from cdpg_pyg.pyg.tensors import with_tensors

NEW_ARCS = (
    "A transform that adds arcs or merges parallel ones, such as KNNGraph, TwoHop, GCNNorm or coalesce, "
    "gives them no costs"
)
_MISCOUNTED = "PyG miscounted the nodes of graph {} of the batch; set num_nodes = len(w) before batching"


def arcs_of(adjacency: Adj) -> Tensor:
    """An ``edge_index`` of int64. PyG's sparse adjacency is transposed: its rows are the parents."""
    return to_edge_index(adjacency)[0].flip(0) if is_sparse(adjacency) else adjacency.long()


def checked_graph(data: Data) -> Data:
    """The graph with tensors and an ``edge_index``, also after ``ToSparseTensor``. The costs are not looked at."""
    if not isinstance(data, Data):
        raise InputError(
            f"expected a torch_geometric Data, not {type(data).__name__}: "
            "use read(path) for files, and dataset[0] for a dataset"
        )
    check_order(data)
    if "input_id" in data and "n_id" in data:
        raise InputError("a sampler renumbers the nodes but not root_index; use data.subgraph(sample.n_id)")
    data = with_tensors(data)
    if isinstance(data, Batch):
        _check_offsets(data)
    return _with_edge_index(data) if "adj_t" in data else data


def check_node_count(data: Data) -> None:
    """A miscount of a batch's last graph moves no arc, and matters only where the graphs are told apart."""
    if isinstance(data, Batch) and len(data.batch) != len(data.w):
        raise InputError(_MISCOUNTED.format(data.num_graphs - 1))


def check_roots_of_batch(data: Data, roots: np.ndarray) -> None:
    """A batch is solved as one instance, in which a graph without a root would have all its sources left out."""
    if isinstance(data, Batch) and data.num_graphs > 1:
        graph = data.batch.cpu().numpy()
        rootless = np.setdiff1d(graph, graph[roots[roots < len(graph)]])
        if len(rootless):
            raise InputError(f"graph {rootless[0]} of the batch has no root; solve such graphs one by one")


def _check_offsets(batch: Batch) -> None:
    """Without ``num_nodes``, PyG takes a graph to end at its last node with an arc."""
    starts = getattr(batch, "_slice_dict", {}).get("w")
    offsets = getattr(batch, "_inc_dict", {}).get("edge_index")
    if isinstance(starts, Tensor) and offsets is not None and not torch.equal(starts[:-1], offsets):
        raise InputError(_MISCOUNTED.format(int((starts[:-1] != offsets).nonzero()[0]) - 1))


def _with_edge_index(data: Data) -> Data:
    if not isinstance(data, CDPGData) and _has_as_many_arcs_as_nodes(data):
        raise InputError(
            "ToSparseTensor sorts the arcs of a plain Data without their costs, if there are as many arcs as "
            "nodes; make it a CDPGData first"
        )
    if "edge_index" in data:
        return data
    data = copy.copy(data)
    data.edge_index = arcs_of(data.adj_t)
    if "C" in data and len(data.C) != data.edge_index.size(1):
        raise InputError(
            f"adj_t has {data.edge_index.size(1)} entries, for {len(data.C)} costs. ToSparseTensor merges "
            "parallel arcs, and GCNNorm adds loops; pass remove_edge_index=False, and give the policy edge_index"
        )
    return data


def _has_as_many_arcs_as_nodes(data: Data) -> bool:
    if "C" not in data or "w" not in data:
        return False
    if isinstance(data, Batch) and hasattr(data, "_slice_dict"):
        return bool((data._slice_dict["C"].diff() == data._slice_dict["w"].diff()).any())
    return len(data.C) == len(data.w)
