"""The mixed-integer model with limits: a binary column for each size, and one flow along the links.

The first column is an escape. It meets every row alone, and costs more than any tree of interest, so the model
always has a solution. The rows hold for every pruned tree that keeps to the limits.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack, vstack

from cdpg_pyg.graph.network import NONE, Floats, Indices
from cdpg_pyg.solver.bounds.flow_model import SCALED_COST
from cdpg_pyg.solver.bounds.highs import Program
from cdpg_pyg.solver.capacitated.capacity_cuts import Cut
from cdpg_pyg.solver.capacitated.links import Links, size_tree

LEAST_ROOM = 1e-5  # HiGHS drops tiny entries, which would make a row too strict


class Rows(NamedTuple):
    matrix: Any
    lower: Floats
    upper: Floats


class CapacitatedModel:
    """The columns lie in [0, 1]. A size that is built carries its link's least flow, and a further column what
    exceeds that. The sizes of a link that have the same D share that column."""

    def __init__(self, links: Links, upper_bound: float) -> None:
        self.links, self.unit, self.binaries = links, upper_bound / SCALED_COST, 1 + len(links.sizes.C)
        link, sizes = links.link_of_size, links.sizes
        pairs, self._flow_of_size = np.unique(np.stack([link, sizes.D]), axis=1, return_inverse=True)
        self._least, self._most = links.low[link], np.zeros(pairs.shape[1])
        np.maximum.at(self._most, self._flow_of_size, links.capacity)
        cost = np.concatenate([[2 * upper_bound], sizes.C + self._least * sizes.D, pairs[1] * self._most])
        self.cost = np.minimum(cost / self.unit, 1e3 * SCALED_COST)
        self.rows = self._first_rows(link, pairs[0].astype(np.int32))

    def _first_rows(self, link: Indices, link_of_flow: Indices) -> Rows:
        network, flows = self.links.network, len(self._most)
        w, tail, head = network.w[1:], network.tail, network.head
        typical = np.sqrt(w[w > 0].min() * self._most.max())

        def at(nodes: Indices) -> Any:
            return _incidence(nodes, len(network.w))[1:]

        def sent(links: Indices, amount: Floats) -> Any:
            return (at(tail[links]) - at(head[links])) @ diags_array(amount / typical)

        room = np.maximum((self.links.capacity - self._least) / self._most[self._flow_of_size], LEAST_ROOM)
        groups = [  # the sizes' entries, the flows', and the two sides
            (at(tail[link]), None, w > 0, 1.0),  # one link, at most
            (sent(link, self._least), sent(link_of_flow, self._most), w / typical, w / typical),
            (_incidence(self._flow_of_size, flows) @ diags_array(room), -eye_array(flows), 0.0, np.inf),
            ((at(head[link]) - at(tail[link]))[w == 0], None, 0.0, np.inf),  # a junction builds only to pass on
        ]
        return _stack([self._rows(*group) for group in groups])

    def _rows(self, sizes: Any, flows: Any, lower: Any, upper: Any) -> Rows:
        count = (flows if sizes is None else sizes).shape[0]
        lower, upper = (np.broadcast_to(side, count).astype(np.float64) for side in (lower, upper))
        sizes = coo_array((count, self.binaries - 1)) if sizes is None else sizes
        flows = coo_array((count, len(self._most))) if flows is None else flows
        return Rows(hstack([coo_array(lower[:, None]), sizes, flows], format="csr"), lower, upper)

    def add(self, cuts: list[Cut]) -> Rows:
        size, value, lower = zip(*cuts, strict=True)
        start = np.concatenate([[0], np.cumsum([*map(len, size)])])
        entries = csr_array((np.concatenate(value), np.concatenate(size), start), (len(cuts), self.binaries - 1))
        new = self._rows(entries, None, np.array(lower), np.inf)
        self.rows = _stack([self.rows, new])
        return new

    def keep_rows(self, kept: np.ndarray) -> None:
        self.rows = Rows(*(part[kept] for part in self.rows))

    def point(self, tree: Indices | None) -> Floats:
        """The columns of a tree that keeps to the limits, or else of the escape."""
        values = np.zeros(len(self.cost))
        if tree is None:
            values[0] = 1.0
            return values
        flow, size, _ = size_tree(self.links, tree)
        flow, size = flow[size != NONE], size[size != NONE]
        values[1 + size] = 1.0
        column = self._flow_of_size[size]
        values[self.binaries + column] = np.clip((flow - self._least[size]) / self._most[column], 0.0, 1.0)
        return values

    def program(self, is_open: np.ndarray) -> tuple[Program, np.ndarray]:
        """With these sizes only. Also return the columns that it has."""
        has_size = np.bincount(self._flow_of_size, is_open) > 0
        columns = np.flatnonzero(np.concatenate([[True], is_open, has_size]))
        matrix, lower, upper = self.rows
        matrix = matrix[:, columns]
        rows = np.diff(matrix.indptr) > 0
        matrix = matrix[rows]
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        return Program(self.cost[columns], 1 + int(is_open.sum()), lower[rows], upper[rows], *entries), columns


def _incidence(rows: np.ndarray, height: int) -> Any:
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))


def _stack(groups: list[Rows]) -> Rows:
    matrices, lower, upper = zip(*groups, strict=True)
    return Rows(vstack(matrices, format="csr"), np.concatenate(lower), np.concatenate(upper))
