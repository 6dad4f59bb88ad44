"""The paper's value solver, in pure torch."""

import math

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.nn.terms import add_at, policy_and_graph, probabilities, sum_by_graph, widened


def truncated_cost(p: Tensor, dag: Data, depth: int | None = None, unreached_penalty: bool = True) -> Tensor:
    r"""The CDPG paper's estimate of J: its value solver, Section 2.4, Eq. (11) and Algorithm 1, on any device.

    .. math::
        \mathrm{tr}(P^\top C) + \sum_{t<d} w^\top P^t (P \odot D) \mathbf{1} + w^\top P^d L

    Demand takes :math:`d` steps, and what has not reached a root by then pays its shortest distance
    :math:`L`. Every node is charged for an arc, whether it is used or not.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.
        depth: :math:`d`. By default :math:`\lceil \log_2 n \rceil`, for each graph.
        unreached_penalty: Whether to add the last term.

    Returns:
        A scalar for a ``Data``, and ``[num_graphs]`` for a ``Batch``, in float32 at least. It has derivatives of
        any order.

    Example:
        >>> from cdpg_pyg import CDPGDataset, CDPGPolicy, nn, transforms
        >>> dag = CDPGDataset(name="city-9", transform=transforms.AcyclicMask())[0]
        >>> p = CDPGPolicy(dag.num_nodes, dag.num_edges)(dag.edge_index)
        >>> nn.truncated_cost(p, dag, depth=4).backward()
    """
    p, dag = policy_and_graph(p, dag, "truncated_cost")
    construction, routing, unreached = truncated_terms(probabilities(p), dag, depth)
    return construction + routing + unreached if unreached_penalty else construction + routing


def truncated_terms(p: Tensor, dag: Data, depth: int | None = None) -> tuple[Tensor, Tensor, Tensor]:
    """The three terms of :func:`truncated_cost`. ``p`` may have a second axis, for several policies."""
    if "root_distance" not in dag:
        raise InputError("the graph has no root_distance; apply AcyclicMask to it first")
    child, parent = dag.edge_index[0], dag.edge_index[1]
    steps, own_steps = _steps(dag, depth)

    p, *given = map(widened, (p, dag.C, dag.D, dag.w, dag.root_distance))
    C, D, w, root_distance = (values[:, None] if p.dim() == 2 else values for values in given)

    def gather_at(nodes: Tensor, by_arc: Tensor) -> Tensor:
        return add_at(nodes, by_arc, w.size(0))

    travelling, passed = w, w.new_zeros(())
    for step in range(steps):
        moved = gather_at(parent, travelling.index_select(0, child) * p)
        if own_steps is None:
            travelling, passed = moved, passed + travelling
        else:
            active = step < own_steps
            travelling, passed = moved.where(active, travelling), passed + travelling * active
    return (
        sum_by_graph(gather_at(child, p * C), dag),
        sum_by_graph(passed * gather_at(child, p * D), dag),
        sum_by_graph(travelling * root_distance, dag),
    )


def _steps(dag: Data, depth: int | None) -> tuple[int, Tensor | None]:
    """How many steps to take at most, and each node's own number where the graphs of a batch differ."""
    if depth is not None:
        check_count("depth", depth, 0)
        return depth, None
    steps = math.ceil(math.log2(dag.w.size(0)))
    if not isinstance(dag, Batch):
        return steps, None
    return steps, sum_by_graph(torch.ones_like(dag.batch), dag).float().log2().ceil()[dag.batch]
