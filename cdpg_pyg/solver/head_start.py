"""A short search before the presolve and the first bound, where those could use up the time limit."""

from functools import partial

from cdpg_pyg.solver.piece import Piece
from cdpg_pyg.solver.run import SECONDS_PER_WORK
from cdpg_pyg.solver.schedule import Round, share_work, standard_work
from cdpg_pyg.solver.search.local import Hints
from cdpg_pyg.solver.split import split_unreduced
from cdpg_pyg.solver.turn import search
from cdpg_pyg.solver.workers import Workers


def needs_head_start(whole: Piece, workers: Workers) -> bool:
    network, params = whole.network, whole.params.schedule
    arcs, nodes = len(network.head), len(network.w)
    preparing = max(params.preparing_work * min(arcs, params.dense * nodes), params.least_preparing)
    return (
        whole.params.stages.local_search
        and arcs > params.nearly_a_tree * nodes
        and workers.run.remaining() < preparing * SECONDS_PER_WORK  # further threads hardly speed that up
    )


def head_start(whole: Piece, workers: Workers) -> None:
    """The search of a first round. Its pieces stand in ``whole`` meanwhile, so a stop loses nothing."""
    params = whole.params.schedule
    split_unreduced(whole, workers.stopped)
    if workers.stopped() or not (pieces := whole.open_pieces()):
        return
    work = params.standard_rounds[0][0] * standard_work(whole.size, params)
    for turn in share_work(pieces, Round(work, 0.0, True, True), params):
        turn.piece.searching.left = turn.search_work
    workers.map([partial(search, piece, Hints(), workers) for piece in pieces])
    if not workers.stopped():
        whole.take_back()
