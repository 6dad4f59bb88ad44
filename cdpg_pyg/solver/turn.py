"""One piece's turn in a round: it is searched and bounded side by side, and split again when it has shrunk.

Without a time limit search and proof exchange what they know only when both have paused, which keeps a run
reproducible.
"""

from collections.abc import Callable
from functools import partial

from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.prover import Prover
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.piece import Piece, is_closed
from cdpg_pyg.solver.schedule import Turn, pass_on
from cdpg_pyg.solver.search.local import Hints, LocalSearch
from cdpg_pyg.solver.split import split_again
from cdpg_pyg.solver.workers import Workers


def improve(turn: Turn, workers: Workers) -> None:
    piece = turn.piece
    piece.searching.left += turn.search_work
    piece.proving.left += turn.proof_work
    if not turn.proof_work and piece.prover is not None and not piece.prover.spent:
        # What the proof was granted is too little for a piece of this size.
        piece.searching.left, piece.proving.left = piece.searching.left + piece.proving.left, 0.0
    if piece.prover is None and len(piece.network.head) <= piece.params.piece.ascend_first:
        _ascend(piece, workers)
    again = True
    while again and piece.split is None and _goes_on(piece, workers, piece.figures):
        again = _search_and_prove(turn, workers)
        if piece.prover is not None and _goes_on(piece, workers, piece.figures):
            split_again(piece, piece.prover, workers.stopped)
    if is_closed(*piece.figures()):
        piece.release()
    elif piece.split is not None:
        workers.map([partial(improve, smaller, workers) for smaller in pass_on(turn)])


def descend(piece: Piece, workers: Workers) -> None:
    """One round of the gradient stage."""
    if workers.stopped():
        return
    schedule, start = Schedule(), None if workers.run.warm_start is None else piece.tree
    stage = GradientStage(piece.network, schedule, piece.new_seed(), start)
    while stage.steps < schedule.steps_per_round and _goes_on(piece, workers, piece.figures):
        stage.step()
        piece.offer(stage.best)


def _search_and_prove(turn: Turn, workers: Workers) -> bool:
    """Return whether the proof has work left for more."""
    piece = turn.piece
    (cost, piece.bound), incumbent = piece.figures(), Incumbent(piece.network, piece.tree)
    searching, proving = piece.searching.left, piece.proving.left
    hints = Hints(None if piece.prover is None else piece.prover.least_costs, piece.share)
    again, _ = workers.map([partial(_prove, turn, incumbent, workers), partial(search, piece, hints, workers)])
    piece.searching.record(cost - piece.cost, searching)
    piece.proving.record(piece.figures()[1] - piece.bound, proving)
    piece.bound = piece.figures()[1]
    piece.share = piece.share if incumbent.share is None else incumbent.share
    for tree in (incumbent.rounded, incumbent.tree if incumbent.cost < cost else None):
        if tree is not None:
            piece.offer(tree if piece.search is None else piece.search.take_in(tree))
    return bool(again)


def _goes_on(piece: Piece, workers: Workers, known: Callable[[], tuple[float, float]]) -> bool:
    """``known`` gives the cost and the bound that do not depend on how far the other side has come."""
    cost, bound = known()
    if workers.run.time_limit is not None:
        cost, bound = min(cost, piece.cost), piece.figures()[1]
    return not workers.stopped() and not is_closed(cost, bound)


def search(piece: Piece, hints: Hints, workers: Workers) -> None:
    budget, run = piece.searching, workers.run

    def goes_on() -> bool:
        return budget.left > 0 and _goes_on(piece, workers, lambda: (piece.cost, piece.bound))

    if not piece.params.stages.local_search or not goes_on():
        return
    if piece.search is None:
        piece.search = LocalSearch(
            piece.network, piece.shortest, piece.tree, piece.new_seed(), piece.params.search
        )
    piece.search.hints = hints
    while goes_on():
        planned = piece.search.plan_pass(
            budget.left, 2 if run.time_limit is None else max(2, run.threads), workers.timer
        )
        budget.left -= planned.work
        piece.search.adopt(workers.map(planned.tasks))
        piece.offer(piece.search.tree())


def _ascend(piece: Piece, workers: Workers) -> None:
    if piece.params.stages.bound and not workers.stopped():
        piece.prover = Prover(piece.network, piece.shortest, piece.params.proof, workers.means(), piece.inherited)
        piece.inherited = None


def _prove(turn: Turn, incumbent: Incumbent, workers: Workers) -> bool:
    """Take the next step that the work allows. Return whether there was one."""
    piece, prover, budget, means = turn.piece, turn.piece.prover, turn.piece.proving, workers.means()
    if prover is None:
        _ascend(piece, workers)
        return piece.prover is not None
    if budget.left <= 0:
        return False
    if piece.params.stages.subsets and prover.try_subsets(incumbent, 2 * budget.left + turn.spare_work, means):
        return False
    done = prover.advance(incumbent, budget.left, turn.thorough, means)
    budget.left -= done
    return done > 0
