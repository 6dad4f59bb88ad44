"""What is known of one independent piece: its best tree, its bound, and the smaller pieces that it fell into."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import Floats, Indices, Network, lookup
from cdpg_pyg.graph.subnetworks import Part
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.bounds.dual import Potentials, is_integral
from cdpg_pyg.solver.bounds.prover import Prover
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.params import SolverParams
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.search.local import LocalSearch


class Split(NamedTuple):
    """A reduced network as its open pieces, and the rest, whose tree is proven."""

    reduction: Reduction
    parts: list[Part]
    pieces: list["Piece"]
    tree: Indices
    closed_cost: float
    closed_bound: float


@dataclass
class Budget:
    """The work of the search, or of the proof."""

    left: float = 0.0  # granted and not yet spent
    gain: float = 0.0  # in the gap, for each unit of work, lately

    def record(self, gain: float, left_before: float) -> None:
        if left_before > self.left:
            self.gain = self.gain / 4 + gain / (left_before - self.left)


@dataclass(eq=False)
class Piece:
    """It holds nothing of the process that works on it, so it can travel to another."""

    network: Network
    shortest: Floats  # each node's D-distance to the root
    tree: Indices
    seed: int
    params: SolverParams
    bound: float = 0.0
    inherited: Potentials | None = None  # from the piece that this one was a part of
    share: Floats | None = None  # how far the relaxation lately built each arc
    search: LocalSearch | None = None
    prover: Prover | None = None
    searching: Budget = field(default_factory=Budget)
    proving: Budget = field(default_factory=Budget)
    split: Split | None = None

    def __post_init__(self) -> None:
        network = self.network
        self.cost, self.arcs_at_last_try = tree_cost(network, self.tree), len(network.head)
        self.size = max(int(np.count_nonzero(network.w)), len(network.w) // self.params.schedule.nodes_per_source)
        self._seeds, self._integral = np.random.default_rng(self.seed), is_integral(network)

    def new_seed(self) -> int:
        """For a stream of random numbers that no other part of the solve has."""
        return int(self._seeds.integers(2**63))

    def offer(self, tree: Indices) -> None:
        cost = tree_cost(self.network, tree)
        if cost <= self.cost:
            self.tree, self.cost = tree, cost

    def give_way_to(self, split: Split) -> None:
        """The work goes on in the smaller pieces. This one keeps its tree and bound, until they do better."""
        self.split = split
        self.release()

    def take_back(self) -> None:
        """Give up the smaller pieces, but keep their tree and bound."""
        self.offer(self.best_tree())
        self.release()
        self.split = None

    def release(self) -> None:
        """Free the memory of the search and the proof."""
        self.bound = self.figures()[1]
        self.search = self.prover = self.share = None

    def figures(self) -> tuple[float, float]:
        """The cost of the best tree and the best bound, here or in the smaller pieces."""
        cost, prover, split = self.cost, self.prover, self.split
        bound = max(self.bound, prover.bound if prover else 0.0)
        if split is None:
            return cost, bound
        figures = [(split.closed_cost, split.closed_bound), *(piece.figures() for piece in split.pieces)]
        costs, bounds = zip(*figures, strict=True)
        below = split.reduction.bound_from(math.fsum(bounds))
        return min(cost, split.reduction.offset + math.fsum(costs)), max(
            bound, math.ceil(below) if self._integral else below
        )

    def open_pieces(self) -> list["Piece"]:
        if is_closed(*self.figures()):
            return []
        return (
            [self] if self.split is None else [one for piece in self.split.pieces for one in piece.open_pieces()]
        )

    def best_tree(self) -> Indices:
        own, split = self.tree, self.split
        if split is None:
            return own
        tree = split.tree.copy()
        for part, piece in zip(split.parts, split.pieces, strict=True):
            tree[part.node] = lookup(part.arc, piece.best_tree())
        return merge_trees(self.network, split.reduction.expand(tree), own)

    def removed(self) -> Counter[str]:
        """The arcs that each rule of the presolve has taken out, here and in the smaller pieces."""
        if self.split is None:
            return Counter()
        return sum((piece.removed() for piece in self.split.pieces), Counter(self.split.reduction.removed))


def is_closed(cost: Any, bound: Any) -> Any:
    """For numbers, or for arrays of them. The rest of the tolerance is left for rounding, and for the toll that a
    problem without a root adds to both."""
    return cost - bound <= 0.3 * PROOF_TOLERANCE * cost
