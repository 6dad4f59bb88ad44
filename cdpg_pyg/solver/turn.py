"""One piece's turn in a round: it is searched and bounded side by side.

Without a time limit the two exchange what they know only between turns, which keeps a run reproducible.
"""

from collections.abc import Callable
from functools import partial

from cdpg_pyg.bounds.dual import Certificate
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.prover import Prover
from cdpg_pyg.gradient.stage import GradientStage, Schedule
from cdpg_pyg.search.local import LocalSearch
from cdpg_pyg.solver.piece import Piece, is_closed
from cdpg_pyg.solver.schedule import Turn
from cdpg_pyg.solver.split import into_pieces
from cdpg_pyg.solver.workers import Workers

CHECKING_SHARE = 0.4  # of the ascent's time: what is kept back before a deadline, to check its potentials


def split(whole: Piece, workers: Workers) -> None:
    whole.split = None if workers.stopped() else into_pieces(whole, workers.stopped)
    if whole.split and whole.params.stages.gradient:
        workers.map([partial(_descend, piece, workers) for piece in whole.split.pieces])


def improve(turn: Turn, workers: Workers) -> None:
    piece = turn.piece
    if workers.stopped():
        return
    if piece.turns:
        _search_and_prove(turn, workers)
    elif len(piece.network.head) > piece.params.piece.ascend_first:
        workers.map([partial(_search, piece, turn.work, None, workers), partial(_ascend, piece, workers)])
    else:
        _ascend(piece, workers)
        piece.bound = piece.figures()[1]
        _search(piece, turn.work, None, workers)
    piece.turns, piece.bound = piece.turns + 1, piece.figures()[1]
    if is_closed(piece.cost, piece.bound):
        piece.search = piece.prover = None  # frees their memory


def _search_and_prove(turn: Turn, workers: Workers) -> None:
    piece, prover = turn.piece, turn.piece.prover
    cost, proof_work = piece.cost, turn.work * turn.proof_share * (prover is not None)
    search_work, incumbent = turn.work - proof_work, Incumbent(piece.network, piece.tree)
    hints = prover.certificate if prover else None
    workers.map(
        [
            partial(_prove, turn, proof_work, incumbent, workers),
            partial(_search, piece, search_work, hints, workers),
        ]
    )
    if piece.search is not None:
        piece.searching.gain = piece.searching.gain / 4 + (cost - piece.cost) / max(search_work, 1)
        piece.proving.gain = piece.proving.gain / 4 + (piece.figures()[1] - piece.bound) / max(proof_work, 1)
    if incumbent.cost < piece.cost:
        piece.offer(incumbent.tree)
        piece.search = None


def _goes_on(piece: Piece, workers: Workers, known: Callable[[], tuple[float, float]]) -> bool:
    """``known`` gives the cost and the bound that do not depend on how far the other side has come."""
    cost, bound = known()
    if workers.run.time_limit is not None:
        cost, bound = min(cost, piece.cost), piece.figures()[1]
    return not workers.stopped() and not is_closed(cost, bound)


def _descend(piece: Piece, workers: Workers) -> None:
    """One round of the gradient stage."""
    if workers.stopped():
        return
    schedule, seed = Schedule(), piece.new_seed()
    stage = GradientStage(piece.network, schedule, seed, None if workers.run.warm_start is None else piece.tree)
    chunk = max(1, int(piece.params.piece.work_per_slice) // (2 * len(piece.network.head)))
    while stage.steps < schedule.steps_per_round and _goes_on(piece, workers, piece.figures):
        stage.advance(min(chunk, schedule.steps_per_round - stage.steps))
        piece.offer(stage.best)


def _search(piece: Piece, work: float, hints: Certificate | None, workers: Workers) -> None:
    account, run = piece.searching, workers.run
    account.balance += work

    def goes_on() -> bool:
        return account.balance > 0 and _goes_on(piece, workers, lambda: (piece.cost, piece.bound))

    if not piece.params.stages.local_search or not goes_on():
        return
    if piece.search is None:
        seed = piece.new_seed()
        piece.search = LocalSearch(piece.network, piece.shortest, piece.tree, seed, piece.params.search)
    if hints is not None and piece.prover is not None:
        piece.search.least_costs = piece.prover.least_costs(hints)
    while goes_on():
        planned = piece.search.plan_pass(
            account.balance, 2 if run.time_limit is None else max(2, run.threads), workers.timer
        )
        account.balance -= planned.work
        piece.search.adopt(workers.map(planned.tasks))
        piece.offer(piece.search.tree())


def _ascend(piece: Piece, workers: Workers) -> None:
    if not piece.params.stages.bound or workers.stopped():
        return
    run, began = workers.run, workers.run.elapsed()
    piece.prover = prover = Prover(piece.network, piece.shortest, run.time_limit is not None)
    while prover.ascend() and run.remaining() > CHECKING_SHARE * (run.elapsed() - began) and not workers.stopped():
        pass
    prover.certify_ascent()


def _prove(turn: Turn, work: float, incumbent: Incumbent, workers: Workers) -> None:
    piece, prover, account = turn.piece, turn.piece.prover, turn.piece.proving
    if prover is None:
        return
    goes_on = partial(_goes_on, piece, workers, lambda: (incumbent.cost, prover.bound))
    account.balance += work
    if piece.params.stages.subsets:
        prover.try_subsets(incumbent, 2 * account.balance + turn.spare_work, workers.stopped)
    while goes_on() and account.balance > prover.work_to_start():
        account.balance -= prover.refine(
            incumbent, min(account.balance, piece.params.piece.work_per_slice), workers.stopped
        )
    if goes_on() and turn.use_highs:
        prover.try_highs(incumbent, work + turn.spare_work, workers.stopped)
