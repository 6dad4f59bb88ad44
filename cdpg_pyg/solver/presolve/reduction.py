"""A reduced network, with the steps that lead to it from the one given."""

from typing import NamedTuple

import numpy as np

from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, Flags, Indices, Network, lookup, positions
from cdpg_pyg.graph.paths import tree_within
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.solver.bounds.dual import EPSILON
from cdpg_pyg.solver.presolve.edit import Edit, apply_edit, fixed_cost


class _Step(NamedTuple):
    arcs: int  # of the network before it
    origin: Indices
    first: Indices  # what each new arc stands for
    second: Indices
    fixed: Indices
    before: Network | None  # kept where the step has fixed both directions of an edge


class Reduction:
    """The optimum of the network given is ``offset`` plus that of ``network``."""

    def __init__(self, network: Network) -> None:
        self.given = self.network = network
        self.offset = 0.0
        self.node = np.arange(len(network.w), dtype=np.int32)  # what each node given is now a part of, or NONE
        self.removed: dict[str, int] = {}  # the arcs that each rule has taken out
        self._steps: list[_Step] = []

    @property
    def changed(self) -> bool:
        return bool(self._steps)

    def apply(self, rule: str, edit: Edit, two_way: bool = False) -> None:
        """``two_way`` says that the edit fixes edges, and leaves open in which direction they are used."""
        before, new = self.network, edit.new[: edit.size[0]]
        self.network, origin, node = apply_edit(before, edit)
        self.offset += fixed_cost(edit)
        self.node = lookup(node, self.node)
        self.removed[rule] = self.removed.get(rule, 0) + len(before.head) - len(origin)
        parts, fixed = (new["first"].copy(), new["second"].copy()), positions(edit.fixed)
        self._steps.append(_Step(len(before.head), origin, *parts, fixed, before if two_way else None))

    def bound_from(self, bound: float) -> float:
        """The bound that one for the reduced network gives, less all that rounding in the rules can have added."""
        return (self.offset + bound) * (1 - 8 * EPSILON * len(self.given.w) * self.changed)

    def expand(self, tree: Indices) -> Indices:
        """A pruned tree of the network given, which costs at most ``offset`` more than this reduced one."""
        arcs = tree[tree != NONE]
        for step in reversed(self._steps):
            used = np.zeros(step.arcs + len(step.first), bool)
            used[step.origin[arcs]] = used[step.fixed] = True
            _mark_parts(step.first, step.second, used)
            arcs = positions(used[: step.arcs])
            if step.before is not None:
                tree = prune(step.before, tree_within(step.before, arcs))
                arcs = tree[tree != NONE]
        return prune(self.given, tree_within(self.given, arcs))

    def surviving_arcs(self, tree: Indices) -> Indices:
        """The reduced arcs that lie wholly in a tree of the network given. They need not make a tree."""
        arcs = tree[tree != NONE]
        for step in self._steps:
            used = np.zeros(step.arcs + len(step.first), bool)
            used[arcs] = True
            _mark_wholes(step.first, step.second, used)
            arcs = positions(used[step.origin])
        return arcs


@kernel
def _mark_parts(first: Indices, second: Indices, used: Flags) -> None:
    old = len(used) - len(first)
    for new in range(len(first) - 1, -1, -1):
        if used[old + new]:
            used[first[new]] = True
            if second[new] != NONE:
                used[second[new]] = True


@kernel
def _mark_wholes(first: Indices, second: Indices, used: Flags) -> None:
    old = len(used) - len(first)
    for new in range(len(first)):
        used[old + new] = used[first[new]] and (second[new] == NONE or used[second[new]])
