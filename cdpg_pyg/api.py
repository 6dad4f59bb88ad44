"""The public calls that solve."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.calls import evaluate_instance, solve_instance
from cdpg_pyg.methods.routing_weights import TradeoffPoint, solve_for_weights
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.pyg import CDPGData, Result, Tree, to_instance, to_result, without_tensor
from cdpg_pyg.pyg.tensors import as_tensor
from cdpg_pyg.solution import Solution, with_arrays


def solve(
    data: Data,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: Tree | None = None,
    progress: bool = False,
    ray: str | None = None,
    device: str | torch.device | None = None,
    **options: Any,
) -> Result:
    r"""Find a cheap tree that links every source to a root.

    This is the cost-distance problem, Eq. (1) of the CDPG paper, "Making a Trade-off between Cost and D
    stance by a Differentiable Way". Of the sets :math:`T` of arcs that do so, it looks for the one with the least

    .. math::
        J = \sum_{a \in T} C_a + \sum_i w_i \sum_{a \in \mathrm{path}_T(i)} D_a

    :class:`CDPGData` describes the optional attributes. With a ``prize``, ``D = 0`` and an empty ``root_index``,
    the tree may lie anywhere. To offer several sizes, repeat an arc with the costs, the ``max_flow`` and the
    ``size`` of each. Of the built-in methods, only ``"auto"`` and ``"exact"`` honour limits. A root's own demand
    counts towards its ``max_supply``. For rounding, a flow may exceed its limit by one part in a billion, or by
    three in ten million where demands or limits are fractions in float32.

    Ctrl-C ends the search and returns the best tree so far, with ``interrupted`` set. A second one raises.
    Under limits there may be no tree yet, and then the first raises :class:`NoTreeFoundError`.

    Args:
        data: The instance: ``edge_index`` ``[2, m]`` from child to parent, ``C`` and ``D`` ``[m]``, ``w`` ``[n]``
            and ``root_index`` ``[k]``. A ``Batch`` is one instance with several roots, in which
            each graph gets the tree that it gets alone from any built-in method but ``"auto"`` and ``"exact"``.
        method: ``"auto"``; ``"exact"``, which works for a proof of optimality until it has one, the time limit is
            reached or it stalls; ``"gnn"``, the trained model; ``"paper"``; a baseline, such as ``"held"``; or
            ``"module:function"`` for one of your own.
        time_limit: Seconds in the solver; ``"auto"`` uses them all unless it proves its tree optimal.
            Without it, the effort follows the instance's size, and the same seed gives the same tree.
        gap: Stop as soon as ``(J - lower bound) / J`` is at most this, such as 0.01 for 1%. Without a time limit
            the run goes on for it as long as the gap keeps narrowing.
        seed: The seed of all random choices.
        threads: How many cores to use. By default, all that this process may use.
        warm_start: A tree to start from, in any form that :func:`evaluate` takes. The result is never worse.
        progress: Whether to show a progress bar on standard error.
        ray: The address of a Ray cluster that solves the subproblems, for ``"auto"`` and ``"exact"``.
        device: Where ``"gnn"``, ``"paper"`` and its variants compute, such as ``"cuda"``; by default the CPU.
            A method of your own gets its data there. The other methods refuse any device but the CPU.
            The result's tensors are on the CPU.
        **options: Settings of the method, such as ``epochs``.

    Returns:
        The best tree found, with its cost and a lower bound. Its ``optimal`` says whether the two meet.

    Raises:
        InputError: The instance, the warm start, the device or an option cannot be used.
        InfeasibleError: It is proven that no tree keeps to the limits. The message says why. If the instance is
            masked, that holds only for the arcs that the mask kept.
        NoTreeFoundError: The search ended without a tree that keeps to the limits, though one may exist.
        OverloadError: The warm start exceeds a limit.

    Example:
        >>> from torch import tensor
        >>> from cdpg_pyg import CDPGData, solve
        >>> data = CDPGData(edge_index=tensor([[1, 2, 2], [0, 0, 1]]), C=tensor([1., 5., 1.]),
        ...                 D=tensor([1., 1., 1.]), w=tensor([0., 1., 1.]), root_index=tensor([0]))
        >>> result = solve(data)
        >>> result.parent, result.objective, result.optimal
        (tensor([-1,  0,  1]), 5.0, True)
    """
    with torch_threads():
        instance, start = to_instance(data), without_tensor(warm_start)
    effort: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "seed": seed, "progress": progress}
    resources: dict[str, Any] = {"threads": threads, "ray": ray, "device": device}
    return to_result(solve_instance(instance, method, options, warm_start=start, data=data, **effort, **resources))


def improve(data: Data, tree: Tree, **settings: Any) -> Result:
    """Improve any tree by local search alone, such as one that a GNN's policy was rounded to.

    Args:
        data: The instance. Pass it unmasked, so that the search may use every arc.
        tree: As for :func:`evaluate`, with the same errors: an overload is not repaired. The result is no worse.
        **settings: ``time_limit``, ``effort``, ``seed``, ``threads`` and ``progress``, as for :func:`solve`.

    Example:
        >>> from cdpg_pyg import CDPGDataset, improve, solve
        >>> data = CDPGDataset(name="city-9")[0]
        >>> tree = solve(data, "spt")
        >>> improve(data, tree, effort=0.1).objective < tree.objective
        True
    """
    settings = {"gradient": False, "bound": False} | settings
    result = solve(data, "auto", warm_start=tree, **settings)
    return replace(result, method="local search")


def evaluate(data: Data, tree: Tree, *, served: Tensor | None = None) -> Result:
    """Check a tree made elsewhere, compute its J, and bound its gap.

    Args:
        data: The instance. If it is masked, the bound holds only for the arcs that the mask kept.
        tree: A mask ``[m]`` of the arcs built, each node's parent ``[n]`` with -1 for none, or a
            :class:`Result`. A mask holds bools, or 0 and 1. Where only a parent is given, the cheapest of the
            parallel arcs that carry its flow is taken.
        served: ``[n]``, true for the sources served, where there is a ``prize``. By default those of a
            :class:`Result`. Any other tree serves the sources that it reaches, except one that it only passes
            and whose routing would cost more than its prize.

    Returns:
        That tree, with its cost and a lower bound by dual ascent. Under limits, cuts may raise it.

    Raises:
        InputError: The tree is no solution. An edge that carries nothing is charged, with a warning.
        OverloadError: The tree exceeds a ``max_flow`` or a ``max_supply``. The message names each place.

    Example:
        >>> from cdpg_pyg import CDPGDataset, evaluate
        >>> data = CDPGDataset(name="city-9")[0]
        >>> star = (data.edge_index[1] == 0) & (data.w[data.edge_index[0]] > 0)  # each source to the root
        >>> print(f"{evaluate(data, star).gap:.0%}")
        53%
    """
    with torch_threads():
        instance = to_instance(data)
    return to_result(evaluate_instance(instance, without_tensor(tree), without_tensor(served)))


def tradeoff(
    data: Data, weights: Iterable[float] | None = None, *, steps: int = 9, **settings: Any
) -> list[TradeoffPoint]:
    r"""Solve for several weights :math:`\lambda` of routing, each from the tree of the one before.

    .. math::
        J_\lambda = \text{construction} + \lambda \cdot \text{routing}

    Each weight then gets the best of all trees found, so construction never falls along the curve, and routing
    never rises. Opening costs and prizes forgone count as construction in this.
    Ctrl-C returns the points so far.

    Args:
        data: The instance.
        weights: By default 1, and others around the weight at which the minimum spanning tree and the
            shortest-path tree cost the same.
        steps: How many default weights.
        **settings: Those of :func:`solve`, for each weight.

    Returns:
        A point for each weight, the lowest first: its ``weight``, its ``result`` under the instance's own
        costs, and the proven ``gap`` under that weight.

    Example:
        >>> from cdpg_pyg import CDPGDataset, tradeoff
        >>> cheap, fast = tradeoff(CDPGDataset(name="city-9")[0], [0.1, 10], method="held")
        >>> cheap.result.construction < fast.result.construction, cheap.result.routing > fast.result.routing
        (True, True)
    """

    def solve_weighted(instance: Instance, warm_start: Any) -> Solution:
        weighted = copy.copy(data)  # a method of the user's own may need their other attributes
        weighted.D, weighted.name = torch.from_numpy(instance.D), instance.name
        return with_arrays(solve(weighted, warm_start=warm_start, **settings))

    start = settings.pop("warm_start", None)
    with torch_threads():
        instance = to_instance(data)
    points = solve_for_weights(instance, without_tensor(weights), steps, solve_weighted, start)
    return [point._replace(result=to_result(point.result)) for point in points]


class Subtree(NamedTuple):
    """The nodes of a tree, its columns of ``edge_index``, and the result with its cost and bound."""

    nodes: Tensor
    edges: Tensor
    result: Result


def prize_collecting_tree(
    edge_index: Tensor | np.ndarray,
    prize: Tensor | np.ndarray,
    cost: Tensor | np.ndarray | float,
    *,
    root: int | None = None,
    **settings: Any,
) -> Subtree:
    r"""The connected subgraph whose edge costs, plus the prizes of the nodes outside it, are least.

    .. math::
        J = \sum_{e \in T} \mathrm{cost}_e + \sum_{i \notin T} \mathrm{prize}_i

    This is what ``pcst_fast`` approximates with one cluster. The tree may be a single node. It is empty only if
    there is no root and no prize.

    Args:
        edge_index: ``[2, m]``. Each column is an edge that may be used either way.
        prize: ``[n]``, 0 or more; infinite for a node that the tree must hold.
        cost: ``[m]``, or one number for all edges.
        root: A node that the tree must hold. By default it may lie anywhere.
        **settings: Those of :func:`solve`, such as ``time_limit``.

    Returns:
        A named tuple of the tree's ``nodes``, its ``edges`` as columns of ``edge_index``, and the ``result``.
        The first two are sorted, and on the device of ``edge_index``.

    Raises:
        InputError: A shape or a value cannot be used.

    Example:
        >>> from torch import tensor
        >>> from cdpg_pyg import prize_collecting_tree
        >>> prize_collecting_tree(tensor([[0, 1, 2], [1, 2, 3]]), prize=tensor([5, 0, 5, 0.5]), cost=1).nodes
        tensor([0, 1, 2])
    """
    ends, roots = _whole_numbers(edge_index, "edge_index"), _whole_numbers([] if root is None else root, "root")
    prizes, costs = as_tensor(prize, "prize").cpu().double(), as_tensor(cost, "cost").cpu().double()
    if ends.dim() != 2 or len(ends) != 2:
        advice = ", so pass edges.T" if ends.shape[1:] == (2,) else ""
        raise InputError(f"edge_index has shape {list(ends.shape)}; it must be [2, number of edges]{advice}")
    count = ends.size(1)
    if prizes.dim() != 1:
        raise InputError(f"prize has shape {list(prizes.shape)}; it needs one value for each node")
    if costs.shape not in ((), (count,)):
        raise InputError(f"cost has shape {list(costs.shape)}; it needs one value for each of the {count} edges")
    data = CDPGData(
        edge_index=torch.cat([ends, ends.flip(0)], 1).cpu(),
        C=costs.expand(count).repeat(2),
        D=torch.zeros(2 * count),
        w=(prizes > 0).double(),
        prize=prizes,
        root_index=roots.cpu().reshape(-1),
        num_nodes=len(prizes),
    )
    result = solve(data, **settings)
    is_held = result.flow > 0
    is_held[data.root_index.long()] = True
    edges = result.edge_mask.view(2, count).any(0)
    return Subtree(is_held.nonzero().view(-1).to(ends.device), edges.nonzero().view(-1).to(ends.device), result)


def _whole_numbers(value: Any, name: str) -> Tensor:
    """A table of edges and costs, as NumPy reads it, holds the nodes as floats."""
    values = as_tensor(value, name)
    if values.dtype == torch.bool or (values.is_floating_point() and (values != values.long()).any()):
        raise InputError(f"{name} must hold node numbers, which are whole")
    return values.long()
