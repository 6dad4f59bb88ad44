"""The sweeps of ``solver.gradient.sweeps`` in plain torch. Once planned, they never wait for the device.

Flows and values are triangular solves, of several narrow levels at once, or a device would mostly wait. Use and
opening costs go a level at a time, but only junctions pass them on, so they have levels of their own: few, where
most nodes are sources.

The product of ``1 - use`` over a node's children is kept as a sum of logarithms and a count of negative factors.
That needs only additions, and does not round a faint use to nothing.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import torch
from torch import Tensor

from cdpg_pyg.nn.terms import add_at

STEPS_PER_CHECK = 16  # a loop asks the device this seldom whether it is done, since each answer is a wait
BLOCK_NODES = 512  # the side of the largest dense matrix


class Levels(NamedTuple):
    """The arcs, sorted by the most arcs on a path from their tail. Those of one node keep their order.

    The nodes of one level do not lead to each other, so they are swept at once.
    """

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


class Blocks:
    """Runs of levels. ``p`` is in the order of the levels' arcs, and P is its matrix from tail to head."""

    def __init__(self, levels: Levels) -> None:
        self._node, self._rank = levels.node, levels.node.argsort()
        self._tail, self._head = self._rank[levels.tail], self._rank[levels.head]
        node_ends, arc_ends = list(accumulate(levels.widths)), list(accumulate([0, *levels.sizes]))
        self._is_inner = torch.zeros_like(self._tail, dtype=torch.bool)
        self._blocks: list[tuple[slice, slice, Tensor | None]] = []
        for first, last in pairwise(_cuts(node_ends)):
            nodes, arcs = slice(node_ends[first], node_ends[last]), slice(arc_ends[first], arc_ends[last])
            cells = None
            if last > first + 1:
                row, column = self._tail[arcs] - nodes.start, self._head[arcs] - nodes.start
                self._is_inner[arcs] = column >= 0
                # The other arcs go to the diagonal, which the solve does not read.
                cells = row * (nodes.stop - nodes.start) + column.where(column >= 0, row)
            self._blocks.append((nodes, arcs, cells))

    def flows(self, p: Tensor, w: Tensor) -> Tensor:
        """The f with ``f = w + Pᵀ f``."""
        flow, outer = w[self._node], p.masked_fill(self._is_inner, 0)
        for nodes, arcs, cells in reversed(self._blocks):
            _solve_within(flow[nodes], cells, p[arcs], inward=True)
            flow.scatter_add_(0, self._head[arcs], flow.index_select(0, self._tail[arcs]).mul_(outer[arcs]))
        return flow[self._rank]

    def values(self, p: Tensor, own: Tensor) -> Tensor:
        """The v with ``v = own + P v``."""
        value, outer = own[self._node], p.masked_fill(self._is_inner, 0)
        for nodes, arcs, cells in self._blocks:
            value.scatter_add_(0, self._tail[arcs], value.index_select(0, self._head[arcs]).mul_(outer[arcs]))
            _solve_within(value[nodes], cells, p[arcs], inward=False)
        return value[self._rank]


class SweepPlan(NamedTuple):
    levels: Levels
    blocks: Blocks
    to_junctions: Levels  # those of the levels' arcs whose head has no demand

    @classmethod
    def of(cls, levels: Levels, is_source: Tensor) -> "SweepPlan":
        arcs = torch.stack([levels.tail, levels.head])
        to_junctions = sort_into_levels(arcs, ~is_source[levels.head], len(is_source))
        assert to_junctions is not None
        return cls(levels, Blocks(levels), to_junctions)


class LevelSweep:
    """``p`` and the costs are in the order of the levels' arcs. ``solver.gradient.sweeps`` explains the names."""

    def __init__(self, plan: SweepPlan, p: Tensor, C: Tensor, D: Tensor, w: Tensor) -> None:
        self._plan, self._p, self._C, self._D, self._w = plan, p, C, D, w
        zeros = torch.zeros_like(w)
        spared = torch.stack([zeros.masked_fill(w > 0, -torch.inf), zeros])
        for tail, head, own in plan.to_junctions.inward(p[plan.to_junctions.arc]):
            use = _chance_of_use(*spared.index_select(1, tail)) * own
            spared.index_add_(1, head, torch.stack([_log_spared(use), use > 1]))
        self.flow, self.used = plan.blocks.flows(p, w), _chance_of_use(*spared)
        self._own_C, self._own_D = (add_at(plan.levels.tail, p * cost, len(w)) for cost in (C, D))

    def terms(self) -> tuple[Tensor, Tensor]:
        """Construction and routing, by node."""
        return self.used * self._own_C, self.flow * self._own_D

    def opening_shares(self) -> Tensor:
        """For each arc to a junction, the chance that no other child uses that."""
        arc, tail, head = self._plan.to_junctions[:3]
        use = self.used[tail] * self._p[arc]
        own = torch.stack([use == 1, _log_spared(use).where(use != 1, 0), use > 1])
        sure, log_spared, negatives = own.new_zeros(3, len(self._w)).index_add_(1, head, own)[:, head] - own
        share = (log_spared.exp() * (1 - 2 * (negatives % 2))).where(sure == 0, 0)
        return torch.zeros_like(self._p).scatter_(0, arc, share)

    @cached_property
    def value(self) -> Tensor:
        return self._plan.blocks.values(self._p, self._own_D)

    def policy_derivatives(self) -> tuple[Tensor, Tensor]:
        """Those of construction and of routing, by arc."""
        (_, tail, head), to_junctions = self._plan.levels[:3], self._plan.to_junctions
        share, opening = self.opening_shares(), self._own_C.clone()  # a source's is multiplied by no share
        for child, parent, onward in to_junctions.outward((self._p * share)[to_junctions.arc]):
            opening.scatter_add_(0, child, opening.index_select(0, parent).mul_(onward))
        return self.used[tail] * (self._C + share * opening[head]), self.flow[tail] * (self._D + self.value[head])


def _log_spared(use: Tensor) -> Tensor:
    """``log |1 - use|``."""
    return torch.maximum(-use, use - 2).log1p_()


def _chance_of_use(log_spared: Tensor, negatives: Tensor) -> Tensor:
    less_one = log_spared.expm1()
    return torch.where((negatives % 2).bool(), less_one + 2, -less_one)


def _cuts(node_ends: list[int]) -> Iterator[int]:
    """The levels that end a block. Level 0 has no arcs, and is in none."""
    cut = 0
    yield cut
    for level in range(1, len(node_ends)):
        if level + 1 == len(node_ends) or node_ends[level + 1] - node_ends[cut] > BLOCK_NODES:
            cut = level
            yield cut


def _solve_within(by_node: Tensor, cells: Tensor | None, p: Tensor, inward: bool) -> None:
    if cells is not None:
        matrix = p.new_zeros(len(by_node) ** 2).index_add_(0, cells, p, alpha=-1).view(len(by_node), -1)
        matrix = matrix.T if inward else matrix
        solved = torch.linalg.solve_triangular(matrix, by_node[:, None], upper=inward, unitriangular=True)
        by_node.copy_(solved[:, 0])
