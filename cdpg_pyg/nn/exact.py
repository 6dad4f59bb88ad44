"""The two-sweep value behind autograd."""

from functools import reduce
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.gradient.sweeps import new_sweep, policy_derivatives, sweep_inward, sweep_outward
from cdpg_pyg.graph.dag import Dag, build_dag, topological_order
from cdpg_pyg.graph.network import NONE, Floats, Indices, build_network
from cdpg_pyg.nn.terms import graph_of_policy
from cdpg_pyg.pyg import to_instance


def expected_cost(p: Tensor, dag: Data) -> Tensor:
    r"""The expected J of a policy on an acyclic graph, in :math:`O(m)`.

    .. math::
        \sum_{i \to j} p_{i \to j} \left( u_i C_{i \to j} + f_i D_{i \to j} \right), \quad
        f_j = w_j + \sum_i f_i p_{i \to j}, \quad u_j = 1 - \prod_i (1 - u_i p_{i \to j})

    The flow :math:`f` is exact. The use :math:`u` is 1 at a source, and at a junction it takes the arcs that
    enter as independent. For a one-hot ``p`` the value is the J of that tree.

    It is differentiable once in ``p``, ``C``, ``D`` and ``w``; a change of ``w`` is taken to leave the set of
    sources as it is. A second derivative raises an error, and :func:`truncated_cost` has one. The sweeps run on
    the CPU in float64, and the result returns to the device of ``p``, in float32 at least.

    Prizes and opening costs count too, and have derivatives: the mask has made them costs of arcs.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance without cycles, as :class:`~cdpg_pyg.transforms.AcyclicMask` gives.

    Returns:
        A scalar for a ``Data``, and ``[num_graphs]`` for a ``Batch``.
    """
    return expected_terms(p, dag).sum(0)


@torch.compiler.disable
def expected_terms(p: Tensor, dag: Data) -> Tensor:
    """Construction and routing, stacked."""
    dag = graph_of_policy(p, dag)
    batched = isinstance(dag, Batch)
    graph = dag.batch.cpu().numpy() if batched else np.zeros(len(dag.w), np.int64)
    terms = _TwoSweeps.apply(p, dag.C, dag.D, dag.w, _lay_out(dag), graph, dag.num_graphs if batched else 1)
    return terms if batched else terms.squeeze(1)


def _lay_out(data: Data) -> Dag:
    """The graph in sweep order. Its ``arc`` and ``node`` refer to ``data``."""
    instance = to_instance(data)
    tail = np.where(instance.is_root[instance.tail], np.int32(NONE), instance.tail)  # a root absorbs all
    network, column = build_network(tail, instance.head, instance.C, instance.D, instance.w)
    order = topological_order(network)
    if len(order) < len(instance.w):
        raise InputError("the graph has a cycle; apply AcyclicMask to it first")
    dag = build_dag(network, order)
    if (stuck := (np.diff(dag.out_start) == 0) & (dag.w > 0) & ~instance.is_root[order]).any():
        raise InputError(f"no arc leaves source {instance.ids[order[stuck.argmax()]]!r}")
    return dag._replace(arc=column[dag.arc])


class _TwoSweeps(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, p: Tensor, C: Tensor, D: Tensor, w: Tensor, dag: Dag, graph: np.ndarray, graphs: int
    ) -> Tensor:
        ctx.save_for_backward(p, C, D, w)
        ctx.dag, ctx.graph, ctx.sweep = dag, graph[dag.node], new_sweep(len(dag.w))
        ctx.p = p.detach().cpu().double().numpy()[dag.arc]
        sweep_inward(dag, ctx.p, ctx.sweep)
        by_node = sweep_outward(dag, ctx.p, ctx.sweep), dag.w * ctx.sweep.value
        terms = np.stack([np.bincount(ctx.graph, term, graphs) for term in by_node])
        dtype = reduce(torch.promote_types, [p.dtype, C.dtype, D.dtype, w.dtype], torch.float32)
        return torch.from_numpy(terms).to(p.device, dtype)

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        dag, sweep = ctx.dag, ctx.sweep
        of_construction, of_routing = upstream.detach().cpu().double().numpy()[:, ctx.graph]
        tail = np.repeat(np.arange(len(dag.w)), np.diff(dag.out_start))
        construction, routing = policy_derivatives(dag, ctx.p, sweep)
        gradients = (
            (of_construction[tail] * construction + of_routing[tail] * routing, dag.arc),
            ((of_construction * sweep.used)[tail] * ctx.p, dag.arc),
            ((of_routing * sweep.flow)[tail] * ctx.p, dag.arc),
            (of_routing * sweep.value, dag.node),
        )
        placed = [
            _place(*gradient, like) if needed else None
            for gradient, like, needed in zip(gradients, ctx.saved_tensors, ctx.needs_input_grad, strict=False)
        ]
        if torch.is_grad_enabled():  # create_graph
            inputs = upstream, *ctx.saved_tensors
            placed = [one if one is None else _LastDerivative.apply(one, *inputs) for one in placed]
        return *placed, None, None, None


class _LastDerivative(torch.autograd.Function):
    """Ties a gradient to what it depends on. ``once_differentiable`` would let it pass for a constant."""

    @staticmethod
    def forward(ctx: Any, gradient: Tensor, *inputs: Tensor) -> Tensor:
        return gradient.clone()

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> NoReturn:
        raise RuntimeError("expected_cost has no second derivative; truncated_cost has")


def _place(values: Floats, where: Indices, like: Tensor) -> Tensor:
    placed = np.zeros(len(like))
    placed[where] = values
    return torch.from_numpy(placed).to(like)
