"""The cheapest tree made of branches that the search has met.

Branches at the root share no flow, so any that share no node fit together: a set partitioning, which HiGHS solves.
"""

import numpy as np

from cdpg_pyg.graph.components import components_without_root
from cdpg_pyg.graph.network import NONE, Floats, Indices, group_by, positions
from cdpg_pyg.solver.bounds.flow_model import SCALED_COST, run_highs
from cdpg_pyg.solver.bounds.highs import Program, add_rows, new_simplex
from cdpg_pyg.solver.capacitated.links import Links, size_tree
from cdpg_pyg.solver.run import Context
from cdpg_pyg.solver.workers import Lock

MOST_ENTRIES = 200_000  # links in all branches kept; the oldest go first
MOST_COLUMNS = 1_500  # that HiGHS chooses from: those of least reduced cost
LARGEST_BRANCH = 0.34  # of the demand. Of larger ones, too few fit together


class BranchPool:
    """For each set of sources, the cheapest branch met that serves just those. Any thread may add to it."""

    def __init__(self, links: Links) -> None:
        self._links, self._lock = links, Lock()
        self._known: dict[bytes, tuple[float, Indices]] = {}
        self._entries = self._news = 0

    def add(self, tree: Indices) -> None:
        """Those of its branches that have no overload."""
        with self._lock:
            for key, (cost, built) in self._branches_of(tree, LARGEST_BRANCH).items():
                known = self._known.pop(key, (np.inf, built[:0]))
                self._known[key] = (cost, built) if cost < known[0] else known
                self._entries += len(self._known[key][1]) - len(known[1])
                self._news += cost < known[0]
            while self._entries > MOST_ENTRIES:
                self._entries -= len(self._known.pop(next(iter(self._known)))[1])

    def cheapest_tree(self, tree: Indices, work: float, context: Context) -> Indices | None:
        """A tree that is no worse than this one, which has no overload. None if too little is new."""
        own = self._branches_of(tree, np.inf)
        with self._lock:
            if self._news < max(len(self._known) / 5, 2 * len(own)):
                return None
            self._news, branches = 0, [*own.values(), *self._known.values()]
        cost = np.array([cost for cost, _ in branches])
        cost *= SCALED_COST / cost[: len(own)].sum()
        reduced = self._reduced_costs(self._program(branches, cost), context)
        reduced[: len(own)] = -np.inf
        kept = np.argsort(reduced, kind="stable")[: len(own) + MOST_COLUMNS]
        branches, start = [branches[one] for one in kept], (kept < len(own)).astype(np.float64)
        chosen = run_highs(self._program(branches, cost[kept]), start, work, context.timed, context.stop).chosen
        if chosen is None:
            return None
        built, found = np.concatenate([branches[one][1] for one in chosen]), np.full(len(tree), NONE, np.int32)
        found[self._links.network.tail[built]] = built
        return found

    def _branches_of(self, tree: Indices, largest: float) -> dict[bytes, tuple[float, Indices]]:
        network, sized = self._links.network, size_tree(self._links, tree)
        busy = positions(sized.flow[1:] > 0) + 1
        branch = components_without_root(busy, network.head[tree[busy]], len(tree))[busy]
        cost, demand = (np.bincount(branch, values[busy], len(tree)) for values in (sized.cost, network.w))
        start, members = group_by(branch, len(tree))
        branches = {}
        for one in positions((demand > 0) & (demand / network.w.sum() <= largest) & (cost < np.inf)):
            nodes = busy[members[start[one] : start[one + 1]]]
            branches[nodes[network.w[nodes] > 0].tobytes()] = float(cost[one]), tree[nodes]
        return branches

    def _program(self, branches: list[tuple[float, Indices]], cost: Floats) -> Program:
        """Each source is in one branch, and each junction in one at most."""
        network = self._links.network
        node = network.tail[np.concatenate([built for _, built in branches])]
        column = np.repeat(np.arange(len(branches), dtype=np.int32), [len(built) for _, built in branches])
        start, entries = group_by(node, len(network.w))
        lower, upper = (network.w > 0).astype(np.float64), np.ones(len(network.w))
        return Program(cost, len(cost), lower, upper, start, column[entries], np.ones(len(entries)))

    def _reduced_costs(self, program: Program, context: Context) -> Floats:
        from highspy import HighsModelStatus

        highs = new_simplex(program.cost, np.inf)
        add_rows(highs, *program[2:])
        highs.run()
        while highs.getModelStatus() == HighsModelStatus.kIterationLimit and not context.stop():
            highs.run()
        return np.array(highs.getSolution().col_dual)
