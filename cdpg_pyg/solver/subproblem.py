"""What the loop knows of a network: its best tree, its bound, and the independent parts that it fell into."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import ROOT, Floats, Indices, Network, group_by, lookup
from cdpg_pyg.graph.subnetworks import Part, component_labels, induced
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.workers import Workers


class Task(NamedTuple):
    """One subproblem's part of a round."""

    subproblem: "Subproblem"
    search_work: float
    proof_work: float
    spare_work: float  # that an exact method may take beyond that
    thorough: bool  # whether the proof may branch

    def do(self, workers: Workers) -> None:
        self.subproblem.improve(self, workers)


class Split(NamedTuple):
    """A reduced network as its open subproblems, and the rest, whose tree is proven."""

    reduction: Reduction
    parts: list[Part]
    subproblems: list["Subproblem"]
    tree: Indices
    closed_cost: float
    closed_bound: float


class Subproblem(ABC):
    """Each kind of problem fulfils the abstract methods. Between two tasks it can be pickled, to travel on Ray."""

    SEED_BITS = 63
    cost: float  # of the tree; infinite while that breaks a limit
    size: int  # what its work is in proportion to
    is_integral: bool  # whether every tree's cost is a whole number

    def __init__(self, network: Network, tree: Indices, bound: float, seed: int) -> None:
        self.network, self.tree, self.bound = network, tree, bound
        self.split: Split | None = None
        self._seeds = np.random.default_rng(seed)

    @staticmethod
    @abstractmethod
    def warm_up() -> None:
        """Compile or load the kernels, before the clock starts."""

    @abstractmethod
    def presolve(self, workers: Workers) -> None:
        """Reduce the whole problem, and ``decompose`` it."""

    @abstractmethod
    def improve(self, task: Task, workers: Workers) -> None:
        """Search and bound, side by side.

        Without a time limit the two exchange what they know only when both have paused, which keeps a run
        reproducible.
        """

    @abstractmethod
    def merge(self, first: Indices, second: Indices) -> Indices:
        """The better of two trees, region by region."""

    @abstractmethod
    def own_bound(self) -> float:
        """Without the parts. Infinite if it is proven that there is no tree."""

    def proof_share(self) -> float:
        """Of a task's work, where the schedule leaves it open."""
        return 0.5

    def new_seed(self) -> int:
        """For a stream of random numbers that no other part of the solve has."""
        return int(self._seeds.integers(2**self.SEED_BITS))

    def rounded_up(self, bound: float) -> float:
        return math.ceil(bound) if self.is_integral and math.isfinite(bound) else bound

    def figures(self) -> tuple[float, float]:
        """The cost of the best tree and the best bound, here or in the parts."""
        cost, bound, split = self.cost, self.own_bound(), self.split
        if split is None:
            return cost, bound
        figures = [(split.closed_cost, split.closed_bound), *(part.figures() for part in split.subproblems)]
        parts_cost, parts_bound = map(math.fsum, zip(*figures, strict=True))
        cost = min(cost, split.reduction.offset + parts_cost)
        return cost, max(bound, self.rounded_up(split.reduction.bound_from(parts_bound)))

    @property
    def is_open(self) -> bool:
        return not is_closed(*self.figures())

    def open_subproblems(self) -> list["Subproblem"]:
        if not self.is_open:
            return []
        if self.split is None:
            return [self]
        return [one for part in self.split.subproblems for one in part.open_subproblems()]

    def best_tree(self) -> Indices:
        own, split = self.tree, self.split
        if split is None:
            return own
        tree = split.tree.copy()
        for part, subproblem in zip(split.parts, split.subproblems, strict=True):
            tree[part.node] = lookup(part.arc, subproblem.best_tree())
        return self.merge(split.reduction.expand(tree), own)

    def removed(self) -> Counter[str]:
        """The arcs that each rule of the presolve has taken out, here and in the parts."""
        if self.split is None:
            return Counter()
        return sum((part.removed() for part in self.split.subproblems), Counter(self.split.reduction.removed))

    def decompose(
        self,
        reduction: Reduction,
        tree: Indices,
        by_node: tuple[Floats, Floats],
        make: Callable[[Part, Indices, float], "Subproblem"],
        stop: Callable[[], bool],
        bundling: tuple[int, int] = (0, 0),
    ) -> None:
        """Without the root, the reduced network falls into components that share no arc and no flow.

        ``by_node`` is the cost of its ``tree``, and a first bound. ``make`` turns each component that these leave
        open, with its tree and bound, into a subproblem, largest first. Those of fewer nodes than ``bundling[0]``
        are bundled until they have ``bundling[1]`` together. This subproblem keeps its own tree and bound, until
        they do better.
        """
        network, label = reduction.network, component_labels(reduction.network)
        cost, bound = (np.bincount(label, values) for values in by_node)
        closed = is_closed(cost, bound)
        start, members = group_by(label, len(cost))
        parts, subproblems, number = [], [], np.empty(len(tree), np.int32)
        for bundle in _bundles(np.flatnonzero(~closed), np.diff(start), *bundling):
            if stop():
                return
            nodes = np.sort(np.concatenate([members[start[one] : start[one + 1]] for one in [ROOT, *bundle]]))
            part = induced(network, nodes, network.w[nodes], by_cost=True, number=number)
            parts.append(part)
            subproblems.append(make(part, part.tree_from(tree), float(bound[bundle].sum())))
        self.split = Split(
            reduction, parts, subproblems, tree, float(cost[closed].sum()), float(bound[closed].sum())
        )


def is_closed(cost: Any, bound: Any) -> Any:
    """For numbers, or for arrays of them. The rest of the tolerance is left for rounding, and for the big-M that a
    problem without a root adds to both."""
    return bound >= (1 - 0.3 * PROOF_TOLERANCE) * cost


def _bundles(labels: np.ndarray, sizes: np.ndarray, small: int, enough: int) -> Iterator[list[int]]:
    bundle, nodes = [], 0
    for label in labels[np.argsort(-sizes[labels], kind="stable")].tolist():
        bundle.append(label)
        nodes += sizes[label]
        if sizes[label] >= small or nodes >= enough:
            yield bundle
            bundle, nodes = [], 0
    if bundle:
        yield bundle
