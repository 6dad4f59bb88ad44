"""Sums along forests in log n steps, on any device. ``parent`` is ``[n]`` or ``[n, trees]``, and -1 at a top."""

from collections.abc import Iterator

import torch
from torch import Tensor


def subtree_sums(parent: Tensor, value: Tensor) -> Tensor:
    """Each node's value plus that of all below it."""
    for above, exists in _ancestors(parent):
        value = value.scatter_add(0, above, value.where(exists, 0))
    return value


def path_sums(parent: Tensor, value: Tensor) -> Tensor:
    """Each node's value plus that of all above it. On a cycle, some of those count several times."""
    for above, exists in _ancestors(parent):
        value = value + value.gather(0, above).where(exists, 0)
    return value


def path_maxima(parent: Tensor, value: Tensor) -> Tensor:
    """The largest value of each node and all above it."""
    for above, _ in _ancestors(parent):
        value = value.maximum(value.gather(0, above))
    return value


def at_arcs(by_arc: Tensor, arc: Tensor, otherwise: int) -> Tensor:
    """``by_arc[arc]``, and ``otherwise`` where a node's arc is -1 for none."""
    if not len(by_arc):
        return by_arc.sum().expand(arc.shape) + otherwise
    return by_arc[arc].where(arc >= 0, otherwise)


def _ancestors(parent: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
    """Those 1, 2, 4, … arcs up, and whether they exist. A node stands for its missing one: no write is crowded."""
    own = torch.arange(len(parent), device=parent.device).view(-1, *[1] * (parent.dim() - 1))
    for _ in range((len(parent) - 1).bit_length()):
        exists = parent >= 0
        above = parent.where(exists, own)
        yield above, exists
        parent = parent.gather(0, above)
