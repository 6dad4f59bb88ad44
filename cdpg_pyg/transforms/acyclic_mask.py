"""The paper's acyclic mask."""

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.transforms import BaseTransform

from cdpg_pyg.errors import check_positive
from cdpg_pyg.graph.dag import acyclic_arcs, typical_flow
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.instance import Instance
from cdpg_pyg.pyg import to_instance

_PER_ARC = {"edge_index", "C", "D", "edge_id"}
_NOT_PER_ARC = {
    "w",
    "root_index",
    "root_distance",
    "x",
    "pos",
    "lonlat",
    "node_id",
    "name",
    "generated",
    "batch",
    "ptr",
}


class AcyclicMask(BaseTransform):
    r"""Keeps the arcs that lead towards a root, which leaves an acyclic graph.

    An arc :math:`i \to j` stays if Dijkstra's algorithm from the roots settles :math:`j` before :math:`i`
    under :math:`\Phi = C / W + D`. The settling rank decides, not the distance, so that zero costs and
    ties strand no node. Every node that can reach a root keeps an arc. Edge attributes are filtered along,
    and the graphs of a ``Batch`` are masked as they would be one by one.

    It adds ``edge_id`` ``[m']``, the column that each arc had before, and ``root_distance`` ``[n]``, the
    shortest ``D``-distance to a root over the arcs kept (0 where there is none).

    Args:
        flow: :math:`W`. By default the paper's :math:`\lVert w \rVert_1 / 2n`, for each graph.
    """

    def __init__(self, flow: float | None = None) -> None:
        if flow is not None:
            check_positive("flow", flow)
        self.flow = flow

    def forward(self, data: Data) -> Data:
        instance = to_instance(data)
        network, node, column, *_ = instance.core
        flow = self._flow_by_node(data, instance)[node]
        descends = acyclic_arcs(network, flow[network.tail])
        distance = np.zeros(len(instance.w))
        distance[node] = shortest_paths(network, np.where(descends, network.D, np.inf)).distance

        device = data.edge_index.device
        if "edge_id" not in data:
            data.edge_id = torch.arange(data.num_edges, device=device)
        _keep_arcs(data, torch.from_numpy(np.sort(column[descends])).to(device, torch.long))
        dtype = data.D.dtype if data.D.is_floating_point() else torch.get_default_dtype()
        data.root_distance = torch.from_numpy(distance).to(device, dtype)
        data.num_nodes = len(instance.w)
        if isinstance(data, Batch):
            _split_again(data, device)
        return data

    def _flow_by_node(self, data: Data, instance: Instance) -> Floats:
        if self.flow is not None:
            return np.full(len(instance.w), float(self.flow))
        graph = data.batch.cpu().numpy() if "batch" in data else np.zeros(len(instance.w), np.int64)
        totals = zip(np.bincount(graph, instance.w), np.bincount(graph), strict=True)
        return np.array([typical_flow(demand, nodes) for demand, nodes in totals])[graph]

    def __repr__(self) -> str:
        return f"AcyclicMask({'' if self.flow is None else f'flow={self.flow}'})"


def _arc_keys(data: Data) -> list[str]:
    # PyG tells edge attributes by their size, which misleads it when n or the number of roots equals m.
    return [key for key, _ in data if key in _PER_ARC or (key not in _NOT_PER_ARC and data.is_edge_attr(key))]


def _keep_arcs(data: Data, kept: Tensor) -> None:
    for key in _arc_keys(data):
        value = data[key]
        if isinstance(value, Tensor):
            data[key] = value.index_select(data.__cat_dim__(key, value), kept)
        elif isinstance(value, np.ndarray):
            data[key] = value[kept.cpu().numpy()]
        elif not isinstance(data, Batch):  # there a list has an entry for each graph
            data[key] = [value[arc] for arc in kept.tolist()]


def _split_again(batch: Batch, device: torch.device) -> None:
    """Renew the slices that ``to_data_list`` cuts by, and count ``edge_id`` within each graph."""
    before = batch._slice_dict["edge_index"]
    graph = batch.batch[batch.edge_index[0]]
    after = torch.cat([before[:1], torch.bincount(graph, minlength=batch.num_graphs).cumsum(0).cpu()])
    if "edge_id" not in batch._slice_dict:
        batch.edge_id = batch.edge_id - before.to(device)[graph]
    arc_keys = [key for key in _arc_keys(batch) if isinstance(batch[key], Tensor)]
    no_offset = torch.zeros(batch.num_graphs, dtype=torch.long)
    batch._slice_dict = batch._slice_dict | dict.fromkeys(arc_keys, after) | {"root_distance": batch.ptr.cpu()}
    batch._inc_dict = dict.fromkeys([*arc_keys, "root_distance"], no_offset) | batch._inc_dict
