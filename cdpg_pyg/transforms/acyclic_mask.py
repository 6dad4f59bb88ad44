"""The paper's acyclic mask."""

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.transforms import BaseTransform

from cdpg_pyg.errors import InputError, check_positive
from cdpg_pyg.graph.dag import acyclic_arcs, typical_flow
from cdpg_pyg.graph.network import Floats
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.instance import Instance
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.pyg.checks import check_node_count, checked_graph
from cdpg_pyg.pyg.data import as_cdpg_data
from cdpg_pyg.pyg.storage import ARC_KEYS, CHOICE_KEYS, GRAPH_KEYS, NODE_KEYS
from cdpg_pyg.transforms.choices import taken, with_choices_as_arcs

_PER_ARC = ARC_KEYS | {"edge_index"}
_NOT_PER_ARC = NODE_KEYS | GRAPH_KEYS | {"x", "pos", "batch"}


class AcyclicMask(BaseTransform):
    r"""Keeps the arcs that lead towards a root, which leaves an acyclic graph.

    An arc :math:`i \to j` stays if Dijkstra's algorithm from the roots settles :math:`j` before :math:`i`
    under :math:`\Phi = C / W + D`. The settling rank decides, not the distance, so that zero costs and
    ties strand no node. Every node that can reach a root keeps an arc. Edge attributes are filtered along,
    and the graphs of a ``Batch`` are masked as they would be one by one.

    It adds ``edge_id`` ``[m']``, the column that each arc had before, and ``root_distance`` ``[n]``, the
    shortest ``D``-distance to a root over the arcs kept (0 where there is none). On a ``Batch``, ``edge_id``
    names the batch's columns, and ``to_data_list`` gives each graph's own. Graphs that are masked first and
    batched then keep their own, so there it counts within each graph.

    A ``prize`` and an ``opening_cost`` become arcs for a policy to choose, whose ``C`` is differentiable in them.
    After the graph's own nodes come a new root and a leaf for each optional source. The leaf takes over the
    demand and repeats the source's other attributes. It has a free arc to the source, and one to the new root
    that costs the prize. A root with an opening cost gets such an arc too, and is a root no longer. The new arcs
    have an ``edge_id`` of ``m`` or more, which on a ``Batch`` then counts within each graph, and zeros for other
    attributes. :func:`~cdpg_pyg.evaluate` turns a result on this graph into one of the graph before the mask.

    A ``max_flow`` follows its arcs, and a ``max_supply`` becomes that of its root's new arc. The mask pays no heed
    to them, so it may leave no tree that keeps to them.

    The best tree may need an arc that is dropped, so a bound for the masked graph is none for the whole.

    Args:
        flow: :math:`W`. By default the paper's :math:`\lVert w \rVert_1 / 2n`, for each graph.

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx
        >>> from cdpg_pyg.transforms import AcyclicMask
        >>> dag = AcyclicMask()(from_networkx(nx.path_graph(3), 0, construction=5, transport=1, demand=1))
        >>> dag.edge_index.tolist(), dag.edge_id.tolist(), dag.root_distance.tolist()
        ([[1, 2], [0, 1]], [2, 3], [0.0, 1.0, 2.0])
    """

    def __init__(self, flow: float | None = None) -> None:
        if flow is not None:
            check_positive("flow", flow)
        self.flow = flow

    def forward(self, data: Data) -> Data:
        if isinstance(data, Data) and "adj_t" in data:
            raise InputError("AcyclicMask would leave adj_t as it is; apply it before ToSparseTensor")
        data = checked_graph(data)
        instance, data = to_instance(data), as_cdpg_data(data)
        check_node_count(data)
        if not len(instance.roots):
            raise InputError(
                "AcyclicMask keeps the arcs that lead to a root, and this instance has none; name one"
            )
        if not any(key in data for key in CHOICE_KEYS):
            return self._masked(data, instance, self._flow_by_node(data, instance))
        if isinstance(data, Batch):  # each graph's new nodes must follow its own
            return Batch.from_data_list([self.forward(graph) for graph in data.to_data_list()])
        expanded = with_choices_as_arcs(data, instance, _arc_keys(data))
        flow = np.full(expanded.num_nodes, self._flow_by_node(data, instance)[0])
        return self._masked(expanded, to_instance(expanded), flow, len(instance.w))

    def _masked(self, data: Data, instance: Instance, flow: Floats, first_leaf: int | None = None) -> Data:
        network, node, column, *_ = instance.core
        descends = acyclic_arcs(network, flow[node][network.tail])
        if first_leaf is not None:  # no arc enters a leaf, so it closes no cycle and may keep both choices
            descends |= node[network.tail] >= first_leaf
        distance = np.zeros(len(instance.w))
        distance[node] = shortest_paths(network, np.where(descends, network.D, np.inf)).distance

        device = data.edge_index.device
        if "edge_id" not in data:
            data.edge_id = torch.arange(data.num_edges, device=device)
        _keep_arcs(data, np.sort(column[descends]))
        dtype = torch.promote_types(data.D.dtype, torch.float32)
        data.root_distance = torch.from_numpy(distance).to(device, dtype)
        data.num_nodes = len(instance.w)
        if isinstance(data, Batch) and hasattr(data, "_slice_dict"):
            _split_again(data)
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


def _keep_arcs(data: Data, kept: np.ndarray) -> None:
    for key in _arc_keys(data):
        value = data[key]
        if isinstance(value, Tensor | np.ndarray) or not isinstance(data, Batch):  # there a list goes by graph
            data[key] = taken(value, kept, data.__cat_dim__(key, value))


def _split_again(batch: Batch) -> None:
    """Renew the slices that ``to_data_list`` cuts by, and the offsets that it takes off."""
    before = batch._slice_dict["edge_index"]
    graph = batch.batch[batch.edge_index[0].long()]
    after = torch.cat([before[:1], torch.bincount(graph, minlength=batch.num_graphs).cumsum(0).cpu()])
    if "edge_id" not in batch._slice_dict:
        batch._inc_dict = batch._inc_dict | {"edge_id": before[:-1]}
    arc_keys = [key for key in _arc_keys(batch) if isinstance(batch[key], Tensor)]
    no_offset = torch.zeros(batch.num_graphs, dtype=torch.long)
    batch._slice_dict = batch._slice_dict | dict.fromkeys(arc_keys, after) | {"root_distance": batch.ptr.cpu()}
    batch._inc_dict = dict.fromkeys([*arc_keys, "root_distance"], no_offset) | batch._inc_dict
