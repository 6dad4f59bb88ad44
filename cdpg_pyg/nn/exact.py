"""The two-sweep value behind autograd."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NoReturn

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.nn.devices import has_float64, runs_kernels, widest_float
from cdpg_pyg.nn.layout import Layout, layout_of
from cdpg_pyg.nn.terms import add_at, policy_and_graph, probabilities


def expected_cost(p: Tensor, dag: Data) -> Tensor:
    r"""The expected J of a policy on an acyclic graph, Eq. (2) of the CDPG paper, in :math:`O(m)`.

    .. math::
        \sum_{i \to j} p_{i \to j} \left( u_i C_{i \to j} + f_i D_{i \to j} \right), \quad
        f_j = w_j + \sum_i f_i p_{i \to j}, \quad u_j = 1 - \prod_i (1 - u_i p_{i \to j})

    The flow :math:`f` is exact. The use :math:`u` is 1 at a source, and at a junction it takes the arcs that
    enter as independent. For a one-hot ``p`` the value is the J of that tree.

    It is differentiable once in ``p``, ``C``, ``D`` and ``w``; a change of ``w`` is taken to leave the set of
    sources as it is. A second derivative raises an error, and :func:`truncated_cost` has one.

    It runs on the device of ``p``, in float64 where that has it: in compiled kernels on the CPU, and elsewhere in
    plain torch. The graph is sorted once, and again only if its arcs, roots or sources change. Prizes and opening
    costs count too, and have derivatives: the mask has made them costs of arcs.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance without cycles, as :class:`~cdpg_pyg.transforms.AcyclicMask` gives.

    Returns:
        A scalar for a ``Data``, and ``[num_graphs]`` for a ``Batch``, in float32 at least.

    Example:
        >>> from cdpg_pyg import CDPGDataset, CDPGPolicy, nn, transforms
        >>> dag = CDPGDataset(name="city-9", transform=transforms.AcyclicMask())[0]
        >>> policy = CDPGPolicy(dag.num_nodes, dag.num_edges)
        >>> nn.expected_cost(policy(dag.edge_index), dag).backward()
    """
    return expected_terms(p, dag, probabilities).sum(0)


@torch.compiler.disable
def expected_terms(p: Tensor, dag: Data, check: Callable[[Tensor], Tensor] = lambda p: p) -> Tensor:
    """Construction and routing, stacked."""
    given = dag
    p, dag = policy_and_graph(p, given, "expected_cost")
    owner = given.edge_index if "edge_index" in given else given.adj_t
    layout = layout_of(dag, dag.edge_index if isinstance(owner, list | tuple) else owner, p.device)
    graph = dag.batch.to(p.device)[layout.node] if isinstance(dag, Batch) else None
    graphs = 1 if graph is None else dag.num_graphs
    return _TwoSweeps.apply(check(p), dag.C, dag.D, dag.w, layout, graph, graphs)


class _TwoSweeps(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, p: Tensor, C: Tensor, D: Tensor, w: Tensor, layout: Layout, graph: Tensor | None, graphs: int
    ) -> Tensor:
        ctx.save_for_backward(p, C, D, w)
        wide = torch.float64 if runs_kernels(p.device) else widest_float(p.device)
        places = layout.arc, layout.arc, layout.arc, layout.node
        laid_out = [_taken(one, where, wide) for one, where in zip((p, C, D, w), places, strict=True)]
        ctx.layout, ctx.graph, ctx.p, ctx.sweep = layout, graph, laid_out[0], layout.sweep(*laid_out)
        terms = [term.sum() if graph is None else add_at(graph, term, graphs) for term in ctx.sweep.terms()]
        dtype = reduce(torch.promote_types, [p.dtype, C.dtype, D.dtype, w.dtype], torch.float32)
        return torch.stack(terms).to(dtype if has_float64(p.device) else torch.float32)

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        layout, sweep, weights = ctx.layout, ctx.sweep, upstream.detach().to(ctx.p.dtype)
        of_construction, of_routing = weights if ctx.graph is None else weights[:, ctx.graph]

        def at_tails(by_node: Tensor) -> Tensor:
            return by_node.index_select(0, layout.tail) if by_node.dim() else by_node

        p, C, D, w = ctx.saved_tensors
        placed: list[Tensor | None] = [None] * 4
        if ctx.needs_input_grad[0]:
            construction, routing = sweep.policy_derivatives()
            total = construction.mul_(at_tails(of_construction)).add_(routing.mul_(at_tails(of_routing)))
            placed[0] = _placed(total, layout.arc, p)
        if ctx.needs_input_grad[1]:
            placed[1] = _placed(at_tails(of_construction * sweep.used) * ctx.p, layout.arc, C)
        if ctx.needs_input_grad[2]:
            placed[2] = _placed(at_tails(of_routing * sweep.flow) * ctx.p, layout.arc, D)
        if ctx.needs_input_grad[3]:
            placed[3] = _placed(of_routing * sweep.value, layout.node, w)
        if torch.is_grad_enabled():  # create_graph
            placed = [one if one is None else _LastDerivative.apply(one, upstream, p, C, D, w) for one in placed]
        return *placed, None, None, None


class _LastDerivative(torch.autograd.Function):
    """Ties a gradient to what it depends on. ``once_differentiable`` would let it pass for a constant."""

    @staticmethod
    def forward(ctx: Any, gradient: Tensor, *inputs: Tensor) -> Tensor:
        return gradient.clone()

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> NoReturn:
        raise RuntimeError("expected_cost has no second derivative; truncated_cost has")


def _taken(values: Tensor, where: Tensor, dtype: torch.dtype) -> Tensor:
    if values.device != where.device:
        values = values.to(where.device, dtype)
    return values.detach().index_select(0, where).to(dtype)


def _placed(values: Tensor, where: Tensor, like: Tensor) -> Tensor:
    if values.device == like.device:
        values = values.to(like.dtype)
    return values.new_zeros(len(like)).scatter_(0, where, values).to(like.device).to(like.dtype)
