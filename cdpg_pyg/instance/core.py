"""The problem with its core: the network that the methods work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdpg_pyg.errors import StrandedSourcesError, first_few
from cdpg_pyg.graph.network import (
    NONE,
    ROOT,
    Flags,
    Floats,
    Indices,
    Network,
    build_network,
    inverse,
    lookup,
    positions,
)
from cdpg_pyg.graph.paths import Paths, shortest_paths
from cdpg_pyg.instance.expansion import Expansion, expand
from cdpg_pyg.instance.problem import Problem

BIG_M_ROUNDING = 1e-13


class Core(NamedTuple):
    """The part of an instance that a tree can use, and where it came from.

    Where the instance has an ``expansion``, the nodes and columns are those of that.
    """

    network: Network
    node: Indices  # the instance's node for each of the network's; for ROOT, the first root
    column: Indices  # the column of edge_index for each arc
    paths: Paths  # the shortest under D

    @property
    def distance(self) -> Floats:
        """Each node's shortest D-distance to a root."""
        return self.paths.distance


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Problem):
    """A problem, and the way from its trees and bounds to those of its ``core`` and back."""

    @cached_property
    def expansion(self) -> Expansion | None:
        """The ordinary network that stands for the ``choices`` and the depots' limits, if there are any."""
        return expand(self) if self.choices or "max_supply" in self.limits else None

    @property
    def big_m(self) -> float:
        """What a tree of the core costs beyond its J. It is 0 unless there is no root."""
        return self.expansion.big_m if self.expansion else 0.0

    @cached_property
    def core(self) -> Core:
        """The network of the nodes that can reach a root. Raises ``StrandedSourcesError`` if a source cannot."""
        plain = self.expansion or self
        core = self._core_of(positions(inverse(plain.roots, len(plain.w)) == NONE))
        reached = np.isfinite(core.distance)
        if not reached.all():
            core = self._core_of(core.node[reached][1:])
            self._check_sources_are_in(core)
        return core

    def tree_from_core(self, parent_arc: Indices) -> Indices:
        """Turn a tree of the core's network into a column of ``edge_index`` for each node."""
        tree = np.full(len((self.expansion or self).w), NONE, np.int32)
        tree[self.core.node] = lookup(self.core.column, parent_arc)
        return self.expansion.own_tree(tree) if self.expansion else tree

    def served_in_core(self, parent_arc: Indices) -> Flags:
        """The sources that a tree of the core's network serves."""
        if not self.expansion:
            return self.w > 0
        parent = np.full(len(self.expansion.w), NONE, np.int32)
        parent[self.core.node] = lookup(self.expansion.head, lookup(self.core.column, parent_arc))
        return self.expansion.from_parents(parent)[1]

    def tree_to_core(self, tree: Indices, served: Flags) -> Indices:
        """The inverse of ``tree_from_core``, for a tree that serves these sources."""
        if self.expansion:
            tree = self.expansion.expanded_tree(tree, served)
        return lookup(inverse(self.core.column, len((self.expansion or self).tail)), tree[self.core.node])

    def bound_from_core(self, bound: float) -> float:
        """The bound on J that one on the core's cost gives. The rounding of big-M must not pass for a proof."""
        return max(0.0, bound - self.big_m * (1 + BIG_M_ROUNDING))

    def _core_of(self, others: Indices) -> Core:
        plain = self.expansion or self
        node = np.concatenate([plain.roots[:1], others])
        number = inverse(node, len(plain.w))
        number[plain.roots] = ROOT
        tail, head = number.take(plain.tail), number.take(plain.head)
        tail[(tail == ROOT) | (head == NONE) | (tail == head)] = NONE
        w = plain.w[node]
        w[ROOT] = 0.0
        network, column = build_network(tail, head, plain.C, plain.D, w)
        paths = shortest_paths(network, network.D)
        return Core(network, node, column, paths)

    def _check_sources_are_in(self, core: Core) -> None:
        stranded = (self.w > 0) & ~self.is_root & ~self.is_optional
        stranded[core.node[core.node < len(self.w)]] = False
        if stranded.any():
            names = [self.ids[node] for node in positions(stranded)]
            raise StrandedSourcesError(
                f"no path leads to a root from source {first_few(names)}; add an edge, or set the demand to 0",
                int(stranded.argmax()),
            )
