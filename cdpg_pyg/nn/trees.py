"""Trees in pure torch: rounding a policy, sampling from it, and their probability and cost."""

import torch
from torch import Tensor
from torch_geometric import typing as pyg_typing
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError, check_count
from cdpg_pyg.nn.doubling import at_arcs, path_maxima, path_sums
from cdpg_pyg.nn.terms import (
    NO_LOGITS,
    add_at,
    policy_and_graph,
    probabilities,
    refuse_entries,
    root_flags,
    sum_by_graph,
    trees_and_graph,
    widened,
)


def round_policy(p: Tensor, dag: Data) -> Tensor:
    r"""Give each node its likeliest arc, the first at a tie, and prune the arcs that no source uses.

    This is Eq. (7) of the CDPG paper: :math:`\mathrm{parent}(i) = \arg\max_j p_{i \to j}`.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.

    Returns:
        ``[m]``, true for the arcs built. :func:`tree_cost` and :func:`~cdpg_pyg.evaluate` take it.

    Raises:
        InputError: ``p`` holds NaN. An accelerator is not waited for, so there the mask is empty instead.

    Example:
        >>> from cdpg_pyg import CDPGDataset, nn, transforms
        >>> dag = CDPGDataset(name="city-9", transform=transforms.AcyclicMask())[0]
        >>> nn.round_policy(1 / dag.C, dag).shape  # any scores will do: here, the cheapest arcs
        torch.Size([41043])
    """
    p, dag = policy_and_graph(p, dag, "round_policy")
    score = widened(p.detach()).nan_to_num()
    refuse_entries(p, p.isnan(), NO_LOGITS)
    return pruned_masks(likeliest_arcs(score[:, None], dag), dag).squeeze(1) & ~p.isnan().any()


def likeliest_arcs(score: Tensor, dag: Data) -> Tensor:
    """From ``[m, trees]`` to ``[n, trees]``: each node's first arc of the top score, or m if it has none."""
    arcs, shape = score.size(0), (dag.w.size(0), score.size(1))
    if pyg_typing.WITH_TORCH_SCATTER and score.is_cpu and arcs:  # on a GPU it takes any arc at a tie
        from torch_scatter import scatter_max

        return scatter_max(score, dag.edge_index[0], dim=0, dim_size=shape[0])[1]
    child = dag.edge_index[0, :, None].expand_as(score)
    top = score.new_full(shape, -torch.inf).scatter_reduce(0, child, score, "amax")
    candidates = torch.arange(arcs, device=score.device)[:, None].where(score == top.gather(0, child), arcs)
    return candidates.new_full(shape, arcs).scatter_reduce(0, child, candidates, "amin")


def pruned_masks(arc: Tensor, dag: Data) -> Tensor:
    """From each node's arc, ``[n, trees]``, to ``[m, trees]``, without the arcs that no source uses."""
    nodes, arcs = arc.size(0), dag.edge_index.size(1)
    head = torch.cat([dag.edge_index[1], arc.new_zeros(1)])
    above = head[arc].where(arc < arcs, torch.arange(nodes, device=arc.device)[:, None])
    used = (dag.w > 0).int()[:, None].expand_as(arc)
    for _ in range(nodes.bit_length()):  # each pass marks twice as far up
        used, above = used.scatter_reduce(0, above, used, "amax"), above.gather(0, above)
    masks = arc.new_zeros((arcs + 1, arc.size(1)), dtype=torch.bool)
    return masks.scatter(0, arc.where(used > 0, arcs), True)[:arcs]


def sample_trees(p: Tensor, dag: Data, num_samples: int = 1, generator: torch.Generator | None = None) -> Tensor:
    """Let each node draw its arc from ``p``, as in Eq. (2) of the CDPG paper, and prune what no source uses.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.
        num_samples: How many trees.
        generator: The source of random numbers; by default torch's own.

    Returns:
        ``[num_samples, m]``, true for the arcs built.

    Raises:
        InputError: ``p`` is NaN, infinite or negative, or 0 for all arcs of a node that has to draw. An
            accelerator is not waited for, so there the masks are empty instead.

    Example:
        >>> from cdpg_pyg import CDPGDataset, CDPGPolicy, nn, transforms
        >>> dag = CDPGDataset(name="city-9", transform=transforms.AcyclicMask())[0]
        >>> p = CDPGPolicy(dag.num_nodes, dag.num_edges)(dag.edge_index)
        >>> nn.sample_trees(p, dag, num_samples=8).shape
        torch.Size([8, 41043])
    """
    p, dag = policy_and_graph(p, dag, "sample_trees")
    check_count("num_samples", num_samples)
    is_faulty = ~p.isfinite() | (p < 0)
    refuse_entries(p, is_faulty, NO_LOGITS)
    trees = pruned_masks(sample_arcs(p, dag, num_samples, generator), dag).T
    is_forced = trees.any(0) & (p == 0)
    refuse_entries(p, is_forced, "a node that demand reaches needs an arc with a probability above 0")
    return trees & ~(is_faulty | is_forced).any()


def tree_log_prob(p: Tensor, dag: Data, trees: Tensor) -> Tensor:
    r"""The log-probability that :func:`sample_trees` gives a tree, differentiable in ``p``.

    .. math::
        \sum_{i \to j \text{ built}} \log p_{i \to j}

    What the pruned nodes drew makes no difference to the tree, so they add nothing. Arcs that it never
    gives have minus infinity: those that are no solution, and those of which one carries nothing.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.
        trees: ``[m]`` or ``[num_samples, m]``, true for the arcs built.

    Returns:
        A value for each tree; for a ``Batch``, a last axis of ``num_graphs``.

    Example:
        >>> from cdpg_pyg import CDPGDataset, CDPGPolicy, nn, transforms
        >>> dag = CDPGDataset(name="city-9", transform=transforms.AcyclicMask())[0]
        >>> p = CDPGPolicy(dag.num_nodes, dag.num_edges)(dag.edge_index)
        >>> trees = nn.sample_trees(p, dag, num_samples=8)
        >>> (nn.tree_cost(trees, dag) * nn.tree_log_prob(p, dag, trees)).mean().backward()  # REINFORCE
    """
    p, dag = policy_and_graph(p, dag, "tree_log_prob")
    trees, dag = trees_and_graph(trees, dag, "tree_log_prob")
    p, built = probabilities(widened(p))[:, None], torch.atleast_2d(trees).T
    arc, _, is_faulty = _followed(built, dag)
    is_entered = add_at(dag.edge_index[1], built.long(), len(dag.w)) > 0
    is_idle = (arc >= 0) & ~is_entered & ~(dag.w > 0)[:, None]
    by_node = add_at(dag.edge_index[0], p.where(built | p.isnan(), 1.0).log(), len(dag.w))
    values = sum_by_graph(by_node.masked_fill(is_faulty | is_idle, -torch.inf), dag).movedim(-1, 0)
    return values if trees.dim() == 2 else values[0]


def sample_arcs(p: Tensor, dag: Data, samples: int, generator: torch.Generator | None) -> Tensor:
    """``[n, samples]``: the arc that each node draws, or m where it has none."""
    logits = gumbel_logits(p.detach(), samples, generator)
    return likeliest_arcs(logits.where(p[:, None] > 0, -torch.inf), dag)


def gumbel_logits(p: Tensor, samples: int, generator: torch.Generator | None) -> Tensor:
    """``[m, samples]``. The largest among a node's arcs is a draw from ``p``."""
    p = widened(p)  # the few random numbers of half precision never reach an unlikely arc
    tiny = torch.finfo(p.dtype).tiny
    uniform = torch.rand(len(p), samples, generator=generator, dtype=p.dtype, device=p.device)
    return p.clamp_min(tiny).log()[:, None] - uniform.clamp_min_(tiny).log_().neg_().log_()


def tree_cost(trees: Tensor, dag: Data) -> Tensor:
    r"""The J of trees, Eq. (1) of the CDPG paper, on their device and without waiting for it.

    .. math::
        J = \sum_{a \in T} C_a + \sum_i w_i \sum_{a \in \mathrm{path}_T(i)} D_a

    It is differentiable in ``C``, ``D`` and ``w``. An arc that carries nothing is charged. Arcs that are no
    solution cost infinity, and :func:`~cdpg_pyg.evaluate` says why.

    Args:
        trees: ``[m]`` or ``[num_samples, m]``, true for the arcs built.
        dag: An instance. It needs :class:`~cdpg_pyg.transforms.AcyclicMask` only for prizes and opening costs.

    Returns:
        A value for each tree; for a ``Batch``, a last axis of ``num_graphs``. It is in float32 at least.

    Example:
        >>> from cdpg_pyg import CDPGDataset, nn, solve
        >>> data = CDPGDataset(name="city-9")[0]
        >>> nn.tree_cost(solve(data, "mst").edge_mask, data)
        tensor(11689...)
    """
    trees, dag = trees_and_graph(trees, dag, "tree_cost")
    arc, parent, is_faulty = _followed(torch.atleast_2d(trees).T, dag)
    routing = widened(dag.w)[:, None] * path_sums(parent, at_arcs(widened(dag.D), arc, 0))
    cost = at_arcs(widened(dag.C), arc, 0) + routing
    costs = sum_by_graph(cost.masked_fill(is_faulty, torch.inf), dag).movedim(-1, 0)
    return costs if trees.dim() == 2 else costs[0]


def _followed(built: Tensor, dag: Data) -> tuple[Tensor, Tensor, Tensor]:
    """From ``[m, trees]`` to ``[n, trees]``: each node's arc and parent, or -1, and whether it spoils the tree."""
    if "root_index" not in dag:
        raise InputError("the instance has no root; root_index must name at least one node")
    child, head = dag.edge_index[0, :, None].expand_as(built), dag.edge_index[1]
    shape, number = (len(dag.w), built.size(1)), torch.arange(len(built), device=built.device)[:, None]
    arc = child.new_full(shape, -1).scatter_reduce(0, child, number.where(built, -1), "amax")
    taken = child.new_zeros(shape).scatter_add(0, child, built.long())
    parent, is_root = at_arcs(head, arc, -1), root_flags(dag)[:, None]
    arrives = path_maxima(parent, is_root.int().expand(shape)) > 0
    is_faulty = (taken > (~is_root).long()) | (~arrives & ((dag.w > 0)[:, None] | (taken > 0)))
    return arc, parent, is_faulty
