"""What the value solvers, rounding and the costs of trees share."""

import copy

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance.attributes import Attribute, never
from cdpg_pyg.nn.devices import widest_float
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.pyg.checks import NEW_ARCS, check_node_count, checked_graph
from cdpg_pyg.pyg.storage import CHOICE_KEYS, NUMBERS

HONOURED = "prize", "opening_cost"  # once AcyclicMask has made arcs of them


def graph_of_policy(p: Tensor, dag: Data, caller: str = "a policy") -> Data:
    """The graph, with an ``edge_index`` of int64, once it is known to fit ``p``."""
    if not isinstance(p, Tensor):
        raise InputError(
            f"the first argument is the policy p, a tensor, not {type(p).__name__}; the graph is next"
        )
    dag = _graph_of_arcs(dag, caller, "p has")
    arcs = dag.edge_index.size(1)
    if p.shape != (arcs,):
        merged = "; adj_t merges parallel arcs, so give the policy edge_index" if "adj_t" in dag else ""
        raise InputError(
            f"p has shape {list(p.shape)}; it needs one probability for each of the "
            f"{arcs} arcs of the masked graph{merged}"
        )
    return dag


def graph_of_trees(trees: Tensor, dag: Data, caller: str) -> Data:
    """The same, for masks of the arcs built."""
    if not isinstance(trees, Tensor):
        raise InputError(f"trees must be a bool mask, not {type(trees).__name__}")
    dag = _graph_of_arcs(dag, caller, "the trees have")
    arcs = dag.edge_index.size(1)
    if trees.dtype != torch.bool or trees.dim() > 2 or trees.shape[-1:] != (arcs,):
        raise InputError(f"trees must be a bool mask [{arcs}] or [samples, {arcs}], not {list(trees.shape)}")
    return dag


def _graph_of_arcs(dag: Data, caller: str, subject: str) -> Data:
    dag = checked_graph(dag)
    check_node_count(dag)
    arcs = dag.edge_index.size(1)
    if dag.edge_index.dtype != torch.long:
        dag = copy.copy(dag)
        dag.edge_index = dag.edge_index.long()
    if "C" in dag and len(dag.C) != arcs:
        raise InputError(f"the graph has {arcs} arcs, and {len(dag.C)} costs. {NEW_ARCS}")
    if any(_may_be_in_force(dag, row) for name, row in NUMBERS.items() if name in dag and name not in HONOURED):
        to_instance(dag).check_honoured(caller, HONOURED)
    keys = sorted(key for key in CHOICE_KEYS if key in dag)
    if keys:
        raise InputError(
            f"{subject} no entries for the graph's {' and '.join(keys)}; AcyclicMask makes arcs of them"
        )
    return dag


def _may_be_in_force(dag: Data, row: Attribute) -> bool:
    """A limit on arcs is not, if none is below the demand of its graph. That reads one flag from the device."""
    if (row.kind, row.lies_on) != ("limit", "arcs"):
        return row.in_force is not never
    device = dag.edge_index.device
    demand = sum_by_graph(dag.w.detach().to(device, widest_float(device)), dag)
    limit = torch.as_tensor(dag[row.name], device=device)
    need = demand[dag.batch[dag.edge_index[0]]] if isinstance(dag, Batch) else demand
    return limit.shape != dag.edge_index.shape[1:] or not (limit >= need).all()


def root_flags(dag: Data) -> Tensor:
    """``[n]``, true at the roots."""
    roots = torch.as_tensor(dag.root_index, device=dag.edge_index.device).flatten().long()
    return roots.new_zeros(len(dag.w), dtype=torch.bool).index_fill_(0, roots, True)


def widened(values: Tensor) -> Tensor:
    """In float32 at least. Half precision overflows at a J of 65,504, or loses the small terms of a sum."""
    return values.to(torch.promote_types(values.dtype, torch.float32))


def add_at(index: Tensor, values: Tensor, size: int) -> Tensor:
    """Sum the rows of ``values`` by ``index``. Of torch's two ways, each is the faster for its shape."""
    total = values.new_zeros(size, *values.shape[1:])
    return total.scatter_add(0, index, values) if values.dim() == 1 else total.index_add(0, index, values)


def sum_by_graph(by_node: Tensor, dag: Data) -> Tensor:
    """Sum over the first axis: all of it for a ``Data``, and by graph for a ``Batch``."""
    return add_at(dag.batch, by_node, dag.num_graphs) if isinstance(dag, Batch) else by_node.sum(0)
