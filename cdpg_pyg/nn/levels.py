"""An acyclic graph in levels: the nodes of one level do not lead to each other, so they are swept at once."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

STEPS_PER_CHECK = 16  # a loop asks the device this seldom whether it is done, since each answer is a wait


class Levels(NamedTuple):
    """The arcs, sorted by the most arcs on a path from their tail. Those of one node keep their order."""

    arc: Tensor  # the column that each had
    tail: Tensor
    head: Tensor
    node: Tensor  # all nodes, sorted by level
    sizes: list[int]  # the arcs of each level from 1 on
    widths: list[int]  # the nodes of each level from 0 on

    def outward(self, *by_arc: Tensor) -> Iterator[tuple[Tensor, ...]]:
        """Near to far: each level's tails, its heads, and its part of the last axis of these tensors."""
        return zip(*(values.split(self.sizes, -1) for values in (self.tail, self.head, *by_arc)), strict=True)

    def inward(self, *by_arc: Tensor) -> Iterator[tuple[Tensor, ...]]:
        return reversed(list(self.outward(*by_arc)))

    def to(self, device: torch.device) -> "Levels":
        arc, tail, head, node = (numbers.to(device) for numbers in self[:4])
        return Levels(arc, tail, head, node, self.sizes, self.widths)


def sort_into_levels(edge_index: Tensor, kept: Tensor, nodes: int) -> Levels | None:
    """Those of the arcs that are ``kept``, or None if they have a cycle. The host learns only the sizes."""
    arc = kept.nonzero().view(-1)
    tail, head = edge_index.index_select(1, arc)
    level, goes_on, left = tail.new_zeros(nodes), tail.new_ones(nodes), nodes
    while left:
        for _ in range(STEPS_PER_CHECK):
            goes_on = torch.zeros_like(level).scatter_add_(0, tail, goes_on.index_select(0, head)).clamp_max_(1)
            level += goes_on
        before, left = left, int(goes_on.sum())
        if left == before:
            return None
    own_level, order = level[tail].sort(stable=True)
    sizes, widths = own_level.bincount().tolist()[1:], level.bincount().tolist()
    return Levels(arc[order], tail[order], head[order], level.argsort(stable=True), sizes, widths)
