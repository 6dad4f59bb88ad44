"""``prize_collecting_tree``: the problem that graph retrieval poses, in the form in which it poses it."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.errors import InputError
from cdpg_pyg.pyg import CDPGData, Result
from cdpg_pyg.solve import solve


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
    """
    ends = torch.as_tensor(edge_index)
    prizes, costs = (torch.as_tensor(values, dtype=torch.float64, device="cpu") for values in (prize, cost))
    if ends.dim() != 2 or len(ends) != 2:
        raise InputError(f"edge_index has shape {list(ends.shape)}; it must be [2, number of edges]")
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
        root_index=torch.as_tensor([] if root is None else root).view(-1),
        num_nodes=len(prizes),
    )
    result = solve(data, **settings)
    is_held = result.flow > 0
    is_held[data.root_index.long()] = True
    edges = result.edge_mask.view(2, count).any(0)
    return Subtree(is_held.nonzero().view(-1).to(ends.device), edges.nonzero().view(-1).to(ends.device), result)
