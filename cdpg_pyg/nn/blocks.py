"""Flows and values as triangular solves. Narrow levels are solved together, or a device would mostly wait."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import torch
from torch import Tensor

from cdpg_pyg.nn.levels import Levels

BLOCK_NODES = 512  # the side of the largest dense matrix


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


def _cuts(node_ends: list[int]) -> Iterator[int]:
    """The levels that end a block. Level 0 has no arcs, and is in none."""
    yield (cut := 0)
    for level in range(1, len(node_ends)):
        if level + 1 == len(node_ends) or node_ends[level + 1] - node_ends[cut] > BLOCK_NODES:
            yield (cut := level)


def _solve_within(by_node: Tensor, cells: Tensor | None, p: Tensor, inward: bool) -> None:
    if cells is not None:
        matrix = p.new_zeros(len(by_node) ** 2).index_add_(0, cells, p, alpha=-1).view(len(by_node), -1)
        matrix = matrix.T if inward else matrix
        by_node.copy_(
            torch.linalg.solve_triangular(matrix, by_node[:, None], upper=inward, unitriangular=True)[:, 0]
        )
