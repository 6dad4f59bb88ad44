"""What the value solvers, rounding and the costs of trees share."""

import copy
import math

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance.attributes import Attribute, never
from cdpg_pyg.nn.devices import widest_float
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.pyg.checks import NEW_ARCS, check_node_count, checked_graph
from cdpg_pyg.pyg.storage import CHOICE_KEYS, NUMBERS
from cdpg_pyg.pyg.tensors import as_tensor

HONOURED = "prize", "opening_cost"  # once AcyclicMask has made arcs of them
SLACK = 1e-2  # by which rounding or a finite difference may take a probability beyond 0 or 1
NO_LOGITS = "give probabilities, such as torch_geometric.utils.softmax(logits, dag.edge_index[0])"


def policy_and_graph(p: Tensor, dag: Data, caller: str) -> tuple[Tensor, Data]:
    """The policy as a tensor, and the graph with an ``edge_index`` of int64, once they are known to fit."""
    if not isinstance(p, Tensor | np.ndarray | list | tuple):
        raise InputError(
            f"the first argument is the policy p, a tensor, not {type(p).__name__}; the graph is next"
        )
    p, dag = as_tensor(p, "p"), _graph_of_arcs(dag, caller, "p has")
    arcs = dag.edge_index.size(1)
    if p.shape != (arcs,):
        merged = "; adj_t merges parallel arcs, so give the policy edge_index" if "adj_t" in dag else ""
        raise InputError(
            f"p has shape {list(p.shape)}; it needs one probability for each of the "
            f"{arcs} arcs of the masked graph{merged}"
        )
    return p, dag


def trees_and_graph(trees: Tensor, dag: Data, caller: str) -> tuple[Tensor, Data]:
    """The same, for masks of the arcs built. Integers are taken for one only if they cannot be parents."""
    if not isinstance(trees, Tensor | np.ndarray | list | tuple):
        raise InputError(f"trees must be a bool mask, such as a result's edge_mask, not {type(trees).__name__}")
    trees, dag = as_tensor(trees, "trees"), _graph_of_arcs(dag, caller, "the trees have")
    arcs = dag.edge_index.size(1)
    fits = trees.dim() <= 2 and trees.shape[-1:] == (arcs,)
    if fits and trees.dtype == torch.bool:
        return trees, dag
    if fits and not trees.is_floating_point() and arcs != len(dag.w) and (trees == trees.bool()).all():
        return trees.bool(), dag
    advice = "; if it holds 0 and 1 for each arc, pass trees.bool()" if fits else ""
    raise InputError(
        f"trees must be a bool mask [{arcs}] or [samples, {arcs}], not {trees.dtype} {list(trees.shape)}{advice}"
    )


def refuse_entries(p: Tensor, is_faulty: Tensor, advice: str) -> None:
    """Raise, where that means no wait for a device and no break in a trace. Callers spoil their result there."""
    if not is_faulty.is_cpu or torch.compiler.is_compiling():
        return
    try:
        count = int(is_faulty.sum())
    except RuntimeError:  # under vmap
        return
    if count:
        arc = int(is_faulty.int().argmax())
        value = float(p.detach()[arc])
        advice = "the model may have diverged, so try a lower learning rate" if math.isnan(value) else advice
        raise InputError(f"p is {value:g} for arc {arc}, and cannot be used for {count:,} in all; {advice}")


def probabilities(p: Tensor) -> Tensor:
    """Refuse what is no probability, or else make it NaN. NaN itself passes, so that a loss shows it."""
    is_faulty = (p < -SLACK) | (p > 1 + SLACK)
    refuse_entries(p, is_faulty, NO_LOGITS)
    return p.masked_fill(is_faulty, torch.nan) if p.is_floating_point() else p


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
