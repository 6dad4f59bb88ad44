"""The cost of trees, in pure torch."""

import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.nn.doubling import at_arcs, path_maxima, path_sums
from cdpg_pyg.nn.terms import graph_of_trees, root_flags, sum_by_graph, widened


def tree_cost(trees: Tensor, dag: Data) -> Tensor:
    """The J of trees, on their device and without waiting for it.

    It is differentiable in ``C``, ``D`` and ``w``. An arc that carries nothing is charged. Arcs that are no
    solution cost infinity, and :func:`~cdpg_pyg.evaluate` says why.

    Args:
        trees: ``[m]`` or ``[num_samples, m]``, true for the arcs built, as :func:`round_policy` and
            :func:`sample_trees` give them.
        dag: An instance. It needs :class:`~cdpg_pyg.transforms.AcyclicMask` only for prizes and opening costs.

    Returns:
        A value for each tree; for a ``Batch``, a last axis of ``num_graphs``. It is in float32 at least.
    """
    dag = graph_of_trees(trees, dag, "tree_cost")
    if "root_index" not in dag:
        raise InputError("the instance has no root; root_index must name at least one node")
    built = torch.atleast_2d(trees).T
    child, head = dag.edge_index[0, :, None].expand_as(built), dag.edge_index[1]
    shape, number = (len(dag.w), built.size(1)), torch.arange(len(built), device=built.device)[:, None]
    arc = child.new_full(shape, -1).scatter_reduce(0, child, number.where(built, -1), "amax")
    taken = child.new_zeros(shape).scatter_add(0, child, built.long())

    parent, is_root, w = at_arcs(head, arc, -1), root_flags(dag)[:, None], widened(dag.w)[:, None]
    cost = at_arcs(widened(dag.C), arc, 0) + w * path_sums(parent, at_arcs(widened(dag.D), arc, 0))
    arrives = path_maxima(parent, is_root.int().expand(shape)) > 0
    is_faulty = (taken > (~is_root).long()) | (~arrives & ((w > 0) | (taken > 0)))
    costs = sum_by_graph(cost.masked_fill(is_faulty, torch.inf), dag).movedim(-1, 0)
    return costs if trees.dim() == 2 else costs[0]
