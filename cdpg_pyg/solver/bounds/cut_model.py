"""The LP of a subproblem without D: a column for each arc, and the rows found wanting so far. HiGHS solves it.

Its bound is computed here, by a formula that holds for any duals, so HiGHS's tolerances cannot make it wrong.
The rows hold for every pruned tree.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cdpg_pyg.graph.network import NONE, Flags, Floats, Indices, Network, twins
from cdpg_pyg.solver.bounds.cuts import Cuts
from cdpg_pyg.solver.bounds.dual import EPSILON, Certificate, Potentials, Relaxation, cheapest_arcs
from cdpg_pyg.solver.bounds.highs import Basis, add_rows, basis_of, new_simplex, set_basis

SCALED_GAP = 1e3  # HiGHS's tolerances are absolute
MOST_COST = 1e9
LEAST_GAP = 10 * SCALED_GAP / MOST_COST  # of a tree's cost, so that no good tree reaches MOST_COST
MOST_DEGREE = 100  # at a hub, a row for each arc would take quadratic memory


class Rows(NamedTuple):
    """Entries by row. Each row is at least its ``lower``."""

    row: np.ndarray
    arc: Indices
    value: Floats
    lower: Floats


def cut_rows(cuts: Cuts) -> Rows:
    start = cuts.start[: cuts.size[0] + 1]
    return Rows(
        np.repeat(np.arange(len(start) - 1), np.diff(start)),
        cuts.arc[: start[-1]],
        np.ones(start[-1]),
        np.ones(len(start) - 1),
    )


def balance_rows(network: Network) -> Rows:
    """A junction builds an arc only if one enters it."""
    is_junction = network.w == 0
    is_junction[0] = False
    node, arc = np.append(network.head, network.tail), np.tile(np.arange(len(network.head), dtype=np.int32), 2)
    kept = np.flatnonzero(is_junction[node])
    kept = kept[np.argsort(node[kept], kind="stable")]
    row = (np.cumsum(is_junction) - 1)[node[kept]]
    return Rows(row, arc[kept], np.where(kept < len(network.head), 1.0, -1.0), np.zeros(is_junction.sum()))


def onward_rows(network: Network, built: Floats) -> Rows:
    """Those that ``built`` violates, of: what enters a node leaves it, and not by the way back."""
    twin, leaving = twins(network), np.bincount(network.tail, built, len(network.w))
    back = np.where(twin != NONE, built[twin], 0.0)
    entering = np.flatnonzero((built + back > leaving[network.head] + 1e-4) & (network.head != 0))
    entering = entering[np.diff(network.out_start)[network.head[entering]] <= MOST_DEGREE]
    first, degree = network.out_start[network.head[entering]], np.diff(network.out_start)[network.head[entering]]
    row = np.repeat(np.arange(len(entering)), degree + 1)
    place = np.arange(len(row)) - np.repeat(np.cumsum(degree + 1) - degree, degree + 1)  # from -1 on
    arc = np.where(place < 0, entering[row], first[row] + place).astype(np.int32)
    kept = arc != twin[entering[row]]
    return Rows(row[kept], arc[kept], np.where(place < 0, -1.0, 1.0)[kept], np.zeros(len(entering)))


class CutModel:
    """Between ``close`` and the next solve it holds nothing of HiGHS, and so can be pickled."""

    def __init__(self, relaxation: Relaxation, gap: float) -> None:
        self.relaxation, self._unit = relaxation, gap / SCALED_GAP
        self.rows = balance_rows(relaxation.network)
        self._idle = np.zeros(len(self.rows.lower), np.int32)  # for how many solves each has been slack
        self._highs: Any = None
        self._basis: Basis = None
        self._duals = np.zeros(0)

    def add(self, rows: Rows) -> None:
        self._send(self._open(), rows)
        moved = rows._replace(row=rows.row + len(self.rows.lower))
        self.rows = Rows(*map(np.append, self.rows, moved))
        self._idle = np.append(self._idle, np.zeros(len(rows.lower), np.int32))

    def solve(
        self, allowed: Flags, required: Flags, work: float, stop: Callable[[], bool]
    ) -> tuple[Floats | None, float]:
        """How far each arc is built, or None if this work or the time was too little; and the work done."""
        from highspy import HighsModelStatus

        highs, arcs, nodes = self._open(), len(allowed), len(required)
        highs.changeColsBounds(arcs, np.arange(arcs, dtype=np.int32), np.zeros(arcs), np.where(allowed, 2.0, 0.0))
        highs.changeRowsBounds(
            nodes, np.arange(nodes, dtype=np.int32), required.astype(np.float64), np.ones(nodes)
        )
        done, size = 0.0, len(self.rows.arc) + 10 * (len(self.rows.lower) + nodes)
        while True:
            highs.run()
            # The first basis is sparse, and its iterations are quick.
            done += size * (5 + highs.getInfo().simplex_iteration_count / (5 if len(self._duals) else 12))
            if highs.getModelStatus() != HighsModelStatus.kIterationLimit:
                break
            if done > work or stop():
                return None, done
        solution = highs.getSolution()
        self._duals = np.nan_to_num(np.maximum(np.asarray(solution.row_dual)[nodes:], 0.0)) * self._unit
        self._idle = np.where(np.asarray(solution.row_value)[nodes:] > self.rows.lower + 1e-6, self._idle + 1, 0)
        return np.clip(np.asarray(solution.col_value)[:arcs], 0.0, 1.0), done

    def certificate(self, allowed: Flags, required: Flags) -> Certificate:
        """From the last solve, for the pruned trees on ``allowed`` arcs that have the ``required`` nodes."""
        network, rows, duals = self.relaxation.network, self.rows, self._duals
        weight = duals[rows.row]
        slack = np.where(allowed, network.C - np.bincount(rows.arc, weight * rows.value, len(allowed)), np.inf)
        least = cheapest_arcs(network, slack, required)[1]
        none = Potentials(np.zeros(len(least) + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        if np.isinf(least).any():
            return Certificate(math.inf, none, np.zeros(len(slack)))
        terms = [self.relaxation.constant, float(duals @ rows.lower), float(least.sum())]
        magnitude = (len(least) + len(duals)) * (terms[0] + terms[1] + np.abs(least).sum() + weight.sum() / 100)
        return Certificate(sum(terms) - 8 * EPSILON * magnitude, none, slack - least[network.tail])

    def drop_idle_rows(self, patience: int) -> None:
        gone = self._idle > patience
        if gone.sum() > len(gone) / 10:
            places = np.flatnonzero(gone).astype(np.int32) + len(self.relaxation.required)
            self._open().deleteRows(len(places), places)
            row, arc, value, lower = self.rows
            kept = ~gone[row]
            self.rows = Rows((np.cumsum(~gone) - 1)[row[kept]], arc[kept], value[kept], lower[~gone])
            self._idle = self._idle[~gone]

    def close(self) -> None:
        if self._highs is not None:
            self._basis, self._highs = basis_of(self._highs), None

    def _open(self) -> Any:
        if self._highs is not None:
            return self._highs
        network = self.relaxation.network
        arcs, nodes = len(network.head), len(network.w)
        # The last column meets any row at a high cost, so that the LP always has a solution, and duals.
        highs = self._highs = new_simplex(np.append(np.minimum(network.C / self._unit, MOST_COST), MOST_COST), 2.0)
        add_rows(highs, np.zeros(nodes), np.ones(nodes), network.out_start, np.arange(arcs), np.ones(arcs))
        self._send(highs, self.rows)
        set_basis(highs, self._basis)
        return highs

    def _send(self, highs: Any, rows: Rows) -> None:
        count = len(rows.lower)
        start = np.searchsorted(rows.row, np.arange(count))
        arc, value = np.insert(rows.arc, start, len(self.relaxation.arc)), np.insert(rows.value, start, 1.0)
        add_rows(highs, rows.lower, np.full(count, np.inf), start + np.arange(count), arc, value)
