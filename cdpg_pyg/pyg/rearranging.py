"""Telling from two ``edge_index`` how the one was made of the other."""

from typing import Any

import torch
from torch import Tensor


def source_columns(before: Tensor, after: Tensor) -> Tensor | None:
    """For each arc its column in ``before``; or -1 for a loop, where the loops have changed.

    ``None`` unless the arcs that are no loops are those of ``before``, in the same order or sorted.
    """
    if not _are_arcs(before, after) or torch.equal(before, after):
        return None
    order = _sorting(before)
    if torch.equal(before[:, order], after):
        return order
    was_link, is_link = before[0] != before[1], after[0] != after[1]
    for links in was_link.nonzero().view(-1), order[was_link[order]]:
        if torch.equal(before[:, links], after[:, is_link]):
            return torch.full_like(is_link, -1, dtype=torch.long).masked_scatter(is_link, links)
    return None


def is_same_arcs_sorted(before: Any, after: Any) -> bool:
    """Whether ``after`` is ``before`` sorted by either row, and is neither the same nor turned round."""
    if not _are_arcs(before, after) or before.shape != after.shape:
        return False
    if torch.equal(before, after) or torch.equal(before.flip(0), after):
        return False
    pairs = (before, after), (before.flip(0), after.flip(0))
    return any((_keys(new).diff() >= 0).all() and torch.equal(old[:, _sorting(old)], new) for old, new in pairs)


def nodes_kept(before: Tensor, after: Tensor, nodes: int) -> Tensor | None:
    """The nodes that have an arc, if there are others and ``after`` is ``before`` numbered without those."""
    if not _are_arcs(before, after) or before.shape != after.shape:
        return None
    kept, renumbered = before.unique(return_inverse=True)
    return kept.long() if len(kept) < nodes and torch.equal(renumbered, after) else None


def _are_arcs(*values: Any) -> bool:
    return all(isinstance(one, Tensor) and one.dim() == 2 and len(one) == 2 and not one.is_meta for one in values)


def _sorting(ends: Tensor) -> Tensor:
    return _keys(ends).argsort(stable=True)


def _keys(ends: Tensor) -> Tensor:
    return ends[0].long() << 32 | ends[1].long()
