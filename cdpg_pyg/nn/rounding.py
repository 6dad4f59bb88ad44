"""From a policy to a tree, in pure torch."""

import torch
from torch import Tensor
from torch_geometric import typing as pyg_typing
from torch_geometric.data import Data

from cdpg_pyg.nn.terms import graph_of_policy


def round_policy(p: Tensor, dag: Data) -> Tensor:
    """Give each node its likeliest arc, the first at a tie, and prune the arcs that no source uses.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.

    Returns:
        ``[m]``, true for the arcs built. ``tree_cost(mask, dag)`` prices it, and so does ``evaluate(dag, mask)``.
    """
    dag = graph_of_policy(p, dag, "round_policy")
    return pruned_masks(likeliest_arcs(p.detach().nan_to_num()[:, None], dag), dag).squeeze(1)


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
