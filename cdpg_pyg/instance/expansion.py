"""Prizes, opening costs and a missing root, written as an ordinary network, so that no method needs to know them.

- An optional source becomes a junction. A new leaf has its demand, a free arc to it, and an arc to the root that
  costs its prize.
- A depot with an opening cost or a limit becomes an ordinary node, whose only arc to the root has both.
- Without a root, each node that may be the top of the tree gets an arc to the root at a cost big-M, which is
  too dear to pay twice. A further source has a free arc to each of these nodes, so that it is paid once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, inverse, lookup, positions
from cdpg_pyg.graph.tree import subtree_sums
from cdpg_pyg.instance.problem import Problem
from cdpg_pyg.instance.unrooted import Anchors, find_anchors


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """The instance's nodes and arcs keep their numbers, and the new ones follow them.

    The new nodes are a root, the leaves, and the source that pays big-M. The new arcs are those that serve
    the leaves, those that leave them out, those from the gates to the root, and those from that source.
    """

    tail: Indices
    head: Indices
    C: Floats
    D: Floats
    w: Floats
    roots: Indices
    own_nodes: int
    own_arcs: int
    optional: Indices  # the source of each leaf
    gates: Indices  # the nodes that have a new arc to the root
    anchors: Anchors | None = None  # where the instance has no root

    @property
    def big_m(self) -> float:
        """What a tree costs here beyond its J."""
        return self.anchors.cost if self.anchors and len(self.gates) else 0.0

    def own_tree(self, tree: Indices) -> Indices:
        """The instance's arcs in a tree of this network, without those that carry none of its demand."""
        nodes, leaves = self.own_nodes, self._leaves
        own = np.where(tree[:nodes] < self.own_arcs, tree[:nodes], np.int32(NONE))
        demand = self.w[:nodes].copy()
        demand[self.optional] = self.w[leaves] * (self.head[tree[leaves]] == self.optional)
        is_busy = subtree_sums(lookup(self.head, own), demand) > 0
        if self.anchors and (is_busy & (own == NONE)).sum() > 1:  # it pays big-M twice, so this is cheaper
            return self.anchors.tree.copy()
        return np.where(is_busy, own, np.int32(NONE))

    def expanded_tree(self, own: Indices, served: Flags) -> Indices:
        """The tree of this network that costs no more than the instance's, but for big-M."""
        if self.anchors:
            own, served, top = self.anchors.hang(own, served, self.head)
        count, gates = len(self.optional), len(self.gates)
        tree = np.full(len(self.w), NONE, np.int32)
        tree[: self.own_nodes] = own
        tree[self._leaves] = self.own_arcs + np.arange(count) + count * ~served[self.optional]
        gate_arcs = self.own_arcs + 2 * count + np.arange(gates)
        if not self.anchors:
            tree[self.gates] = gate_arcs
        elif gates:
            tree[top] = gate_arcs[inverse(self.gates, self.own_nodes)[top]]
            tree[-1] = tree[top] + gates
        return tree

    def from_parents(self, parent: Indices) -> tuple[Indices, Flags]:
        """The parents of the instance's nodes, and who is served, from the parents in this network."""
        own, served = parent[: self.own_nodes], self.w[: self.own_nodes] > 0
        served[self.optional] = parent[self._leaves] == self.optional
        return np.where(own < self.own_nodes, own, np.int32(NONE)), served

    def arc_limits(self, max_flow: Floats, max_supply: Floats) -> Floats:
        """The most that each arc of this network carries."""
        return np.concatenate([max_flow, np.full(2 * len(self.optional), np.inf), max_supply[self.gates]])

    def leaves_out(self, arcs: Indices) -> Flags:
        """Whether each of these arcs is that of a prize."""
        first = self.own_arcs + len(self.optional)
        return (first <= arcs) & (arcs < first + len(self.optional))

    @property
    def _leaves(self) -> slice:
        return slice(self.own_nodes + 1, self.own_nodes + 1 + len(self.optional))


def expand(instance: Problem) -> Expansion:
    nodes, anchors = len(instance.w), None
    is_gate = (instance.depot_costs > 0) | (instance.supply_limits < instance.w.sum())
    is_root, gates = instance.is_root & ~is_gate, positions(is_gate)
    gate_costs = instance.depot_costs[gates]
    head = np.where(instance.is_root[instance.tail], instance.tail, instance.head)  # no tree builds a loop
    if not len(instance.roots):
        anchors = find_anchors(instance)
        if len(anchors.nodes) == 1:
            is_root[anchors.nodes] = True
        else:
            gates, gate_costs = anchors.nodes, np.full(len(anchors.nodes), anchors.cost)
    optional = positions(instance.is_optional & ~is_root)
    leaves = nodes + 1 + np.arange(len(optional))
    groups: list[tuple[Any, Any, Any]] = [  # tails, heads and costs
        (instance.tail, head, instance.C),
        (leaves, optional, 0.0),
        (leaves, nodes, instance.prizes[optional]),
        (gates, nodes, gate_costs),
    ]
    w = np.concatenate([instance.w, [0.0], instance.w[optional]])
    w[optional] = 0.0
    if anchors and len(gates):
        groups.append((len(w), gates, 0.0))
        w = np.append(w, 1.0)
    tails, heads, costs = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    C = np.concatenate(costs)
    return Expansion(
        tail=np.concatenate(tails, dtype=np.int32),
        head=np.concatenate(heads, dtype=np.int32),
        C=C,
        D=np.concatenate([instance.D, np.zeros(len(C) - len(instance.D))]),
        w=w,
        roots=np.append(positions(is_root), np.int32(nodes)),
        own_nodes=nodes,
        own_arcs=len(instance.tail),
        optional=optional,
        gates=gates,
        anchors=anchors,
    )
