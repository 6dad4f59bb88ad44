"""``auto`` and ``exact``: search and bound the independent pieces in rounds, with the work where the gap is."""

import math
from collections.abc import Iterator
from itertools import count
from operator import methodcaller
from typing import Any

import numpy as np

from cdpg_pyg.bounds.first_arc import first_arc_costs
from cdpg_pyg.construct.first_tree import first_tree
from cdpg_pyg.errors import check_positive
from cdpg_pyg.graph.network import ROOT, Indices, group_by
from cdpg_pyg.graph.subnetworks import piece_labels
from cdpg_pyg.graph.tree import node_costs
from cdpg_pyg.instance import Instance
from cdpg_pyg.options import settings_from
from cdpg_pyg.run import Run
from cdpg_pyg.solution import PROOF_TOLERANCE
from cdpg_pyg.solver.lanes import Lanes
from cdpg_pyg.solver.piece import Piece, Setting, Stages
from cdpg_pyg.solver.remote_pieces import Step, run_remotely

WORK_PER_SOURCE = 50_000  # the effort without a limit
LEAST_WORK = 30_000_000  # for a small instance
DEFAULT_ROUNDS = (1 / 8, 1 / 8, 1 / 4, 1 / 2)  # shares of that effort; then each round doubles
DEFAULT_PROOF_SHARE = 0.2
SPARE_WORK = 50_000_000  # always granted if it solves a piece outright
SMALL_PIECE, BUNDLE = 32, 128  # nodes; small pieces are handled together
# Without a time limit, a run for a gap gives up when so many rounds have not narrowed it by this share.
PATIENCE, PROGRESS = 4, 0.05


def auto(instance: Instance, run: Run, effort: float = 1.0, **options: Any) -> Indices:
    """``effort`` scales the work done without a time limit. The options are those of ``Stages``."""
    check_positive("effort", effort)
    return _Solver(instance, run, settings_from(Stages, options)).solve(effort, None)


def exact(instance: Instance, run: Run, **options: Any) -> Indices:
    """Go on, mostly on the proof, until the tree is proven optimal or the time is up."""
    run.gap = run.gap or 0.0
    return _Solver(instance, run, settings_from(Stages, options)).solve(1.0, 0.75)


class _Solver:
    def __init__(self, instance: Instance, run: Run, stages: Stages) -> None:
        core, self.run = instance.core, run
        self.network, self.distance, self.start = core.network, core.distance, first_tree(core, run)
        self.lanes = Lanes(run)
        self.setting = Setting(stages, run, self.lanes.stopped)
        self.pieces: list[Piece] = []
        self._closed_cost = self._closed_bound = self._done = self._next_report = 0.0

    def solve(self, effort: float, proof_share: float | None) -> Indices:
        tree = self.start.copy()
        if self.run.should_stop():
            return tree
        self._split()
        with self.lanes:
            self._report(final=True)
            self.lanes.run(
                [piece.prepare(self.network, self.distance, self.start) for piece in self.pieces], self._report
            )
            for number, share in self._rounds():
                self._round(number, share * effort, proof_share)
        for piece in self.pieces:
            piece.write_tree(tree)
        return tree

    def _split(self) -> None:
        """Make the pieces that the first bound leaves open."""
        network, label = self.network, piece_labels(self.network)
        cost = np.bincount(label, node_costs(network, self.start))
        bound = np.bincount(label, first_arc_costs(network, self.distance))
        is_open = cost - bound > PROOF_TOLERANCE * cost
        self._closed_cost, self._closed_bound = float(cost[~is_open].sum()), float(bound[~is_open].sum())
        start, members = group_by(label, len(cost))
        for bundle in _bundles(np.flatnonzero(is_open), np.diff(start)):
            nodes = np.sort(np.concatenate([members[start[one] : start[one + 1]] for one in [ROOT, *bundle]]))
            sources, figures = int(np.count_nonzero(network.w[nodes])), (cost[bundle].sum(), bound[bundle].sum())
            self.pieces.append(Piece(self.setting, nodes, sources, *map(float, figures)))

    def _rounds(self) -> Iterator[tuple[int, float]]:
        run, gaps = self.run, []
        for number in count():
            if self.lanes.stopped() or all(piece.closed for piece in self.pieces) or run.gap_is_met():
                return
            if number < len(DEFAULT_ROUNDS):
                yield number, DEFAULT_ROUNDS[number]
                self._done += DEFAULT_ROUNDS[number]
                continue
            gaps.append(run.objective - run.lower_bound)
            stalled = len(gaps) > PATIENCE and gaps[-1] > (1 - PROGRESS) * gaps[-1 - PATIENCE]
            if run.time_limit is None and (run.gap is None or stalled):
                return
            yield number, 2.0 ** min(number - len(DEFAULT_ROUNDS), 30)

    def _round(self, number: int, share: float, proof_share: float | None) -> None:
        pieces = [piece for piece in self.pieces if not piece.closed]
        weights = np.sqrt([piece.size * (piece.cost - piece.bound) for piece in pieces])
        work = share * max(WORK_PER_SOURCE * sum(piece.size for piece in pieces), LEAST_WORK)
        if number < len(DEFAULT_ROUNDS):
            proof_share = DEFAULT_PROOF_SHARE
        spare, size = max(SPARE_WORK, work) / len(pieces), sum(piece.size for piece in pieces)
        steps: list[Step] = [
            methodcaller("lanes", work * weight, proof_share, spare, number >= len(DEFAULT_ROUNDS))
            if number
            else methodcaller("first_lanes", work * piece.size / size)  # so far the gaps say little
            for piece, weight in zip(pieces, weights / weights.sum(), strict=True)
        ]
        if self.run.on_ray:
            run_remotely(pieces, steps, self.run)
        else:
            lanes = [lane for piece, step in zip(pieces, steps, strict=True) for lane in step(piece)]
            self.lanes.run(lanes, self._report)
        for piece in pieces:
            piece.end_round()
        self._report(final=True)

    def _report(self, final: bool = False) -> None:
        run = self.run
        if not final and run.elapsed() < self._next_report:
            return
        self._next_report = run.elapsed() + 2e-5 * len(self.pieces)
        bound = math.fsum([self._closed_bound, *(piece.bound for piece in self.pieces)])
        run.lower_bound = max(run.lower_bound, bound)
        cost = math.fsum([self._closed_cost, *(piece.cost for piece in self.pieces)])
        run.report(cost, min(self._done, 0.99) if run.time_limit is None else 0.0)
        # Without a time limit the run ends only between rounds, where it is the same on any number of threads.
        run.satisfied |= run.time_limit is not None and run.gap_is_met()


def _bundles(labels: np.ndarray, sizes: np.ndarray) -> Iterator[list[int]]:
    """Largest first."""
    bundle, nodes = [], 0
    for label in labels[np.argsort(-sizes[labels], kind="stable")].tolist():
        bundle.append(label)
        nodes += sizes[label]
        if sizes[label] >= SMALL_PIECE or nodes >= BUNDLE:
            yield bundle
            bundle, nodes = [], 0
    if bundle:
        yield bundle
