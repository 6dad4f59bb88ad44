"""Drawing trees from a policy, and their probabilities."""

import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import check_count
from cdpg_pyg.nn.rounding import likeliest_arcs, pruned_masks
from cdpg_pyg.nn.terms import add_at, graph_of_policy, graph_of_trees, sum_by_graph, widened


def sample_trees(p: Tensor, dag: Data, num_samples: int = 1, generator: torch.Generator | None = None) -> Tensor:
    """Let each node draw its arc from ``p``, and prune the arcs that no source uses.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.
        num_samples: How many trees.
        generator: The source of random numbers; by default torch's own.

    Returns:
        ``[num_samples, m]``, true for the arcs built.
    """
    dag = graph_of_policy(p, dag, "sample_trees")
    check_count("num_samples", num_samples)
    return pruned_masks(sample_arcs(p, dag, num_samples, generator), dag).T


def tree_log_prob(p: Tensor, dag: Data, trees: Tensor) -> Tensor:
    r"""The log-probability that :func:`sample_trees` gives a tree, differentiable in ``p``.

    .. math::
        \sum_{i \to j \text{ built}} \log p_{i \to j}

    What the pruned nodes drew makes no difference to the tree, so they add nothing.

    Args:
        p: ``[m]``, the probability of each arc of ``dag``.
        dag: An instance after :class:`~cdpg_pyg.transforms.AcyclicMask`.
        trees: ``[m]`` or ``[num_samples, m]``, true for the arcs built.

    Returns:
        A value for each tree; for a ``Batch``, a last axis of ``num_graphs``.
    """
    dag = graph_of_trees(trees, graph_of_policy(p, dag, "tree_log_prob"), "tree_log_prob")
    by_arc = widened(p).where(trees, 1.0).log().movedim(-1, 0)
    return sum_by_graph(add_at(dag.edge_index[0], by_arc, dag.w.size(0)), dag).t()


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
