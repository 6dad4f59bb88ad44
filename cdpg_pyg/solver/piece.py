"""What is known of one independent piece: its best tree, its bound, and the smaller pieces that it fell into."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.bounds.prover import Prover
from cdpg_pyg.graph.network import Floats, Indices, Network, lookup
from cdpg_pyg.graph.subnetworks import Part
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.search.local import LocalSearch
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.params import SolverParams


class Split(NamedTuple):
    """A network as its open pieces, and the rest, whose tree is proven."""

    parts: list[Part]
    pieces: list["Piece"]
    tree: Indices
    closed_cost: float
    closed_bound: float


@dataclass
class Account:
    """The work of the search, or of the proof."""

    balance: float = 0.0  # granted and not yet spent
    gain: float = 0.0  # in the gap, for each unit of work, lately


@dataclass(eq=False)
class Piece:
    """It holds nothing of the process that works on it, so it can travel to another."""

    network: Network
    shortest: Floats  # each node's D-distance to the root
    tree: Indices
    seed: int
    params: SolverParams
    bound: float = 0.0
    turns: int = 0
    search: LocalSearch | None = None
    prover: Prover | None = None
    searching: Account = field(default_factory=Account)
    proving: Account = field(default_factory=Account)
    split: Split | None = None

    def __post_init__(self) -> None:
        self.cost = tree_cost(self.network, self.tree)
        self._seeds = np.random.default_rng(self.seed)
        sparse_size = len(self.network.w) // self.params.schedule.nodes_per_source
        self.size = max(int(np.count_nonzero(self.network.w)), sparse_size)

    def new_seed(self) -> int:
        """For a stream of random numbers that no other part of the solve has."""
        return int(self._seeds.integers(2**63))

    def offer(self, tree: Indices) -> None:
        cost = tree_cost(self.network, tree)
        if cost <= self.cost:
            self.tree, self.cost = tree, cost

    def figures(self) -> tuple[float, float]:
        """The cost of the best tree and the best bound, here or in the smaller pieces."""
        cost, prover, split = self.cost, self.prover, self.split
        bound = max(self.bound, prover.bound if prover else 0.0)
        if split is None:
            return cost, bound
        figures = [(split.closed_cost, split.closed_bound), *(piece.figures() for piece in split.pieces)]
        costs, bounds = zip(*figures, strict=True)
        return min(cost, math.fsum(costs)), max(bound, math.fsum(bounds))

    def open_pieces(self) -> list["Piece"]:
        if is_closed(*self.figures()):
            return []
        return (
            [self] if self.split is None else [one for piece in self.split.pieces for one in piece.open_pieces()]
        )

    def best_tree(self) -> Indices:
        if self.split is None:
            return self.tree
        tree = self.split.tree.copy()
        for part, piece in zip(self.split.parts, self.split.pieces, strict=True):
            tree[part.node] = lookup(part.arc, piece.best_tree())
        return tree


def is_closed(cost: Any, bound: Any) -> Any:
    """For numbers, or for arrays of them."""
    return cost - bound <= PROOF_TOLERANCE * cost
