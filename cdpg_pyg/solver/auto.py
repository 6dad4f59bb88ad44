"""``auto`` and ``exact``: a first tree, a split into independent pieces, and rounds of search and bound."""

from functools import partial
from typing import Any

from cdpg_pyg.errors import check_positive
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import with_cheapest_parallels
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.solver.construct.first_tree import first_tree
from cdpg_pyg.solver.head_start import head_start, needs_head_start
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.params import ScheduleParams, SolverParams, Stages
from cdpg_pyg.solver.piece import Piece
from cdpg_pyg.solver.remote import improve_remotely
from cdpg_pyg.solver.report import Reporter
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.schedule import rounds, share_work
from cdpg_pyg.solver.split import split
from cdpg_pyg.solver.turn import descend, improve
from cdpg_pyg.solver.workers import Workers


def auto(instance: Instance, run: Run, effort: float = 1.0, **options: Any) -> Indices:
    """``effort`` scales the work done without a time limit. The options are those of ``Stages``."""
    check_positive("effort", effort)
    return solve(instance.core, run, SolverParams(settings_from(Stages, options), ScheduleParams(effort=effort)))


def exact(instance: Instance, run: Run, **options: Any) -> Indices:
    """Go on, mostly on the proof, until the tree is proven optimal, the time is up, or the gap has stalled."""
    run.gap = run.gap or 0.0
    return solve(
        instance.core, run, SolverParams(settings_from(Stages, options), ScheduleParams(proof_share=0.75))
    )


def solve(core: Core, run: Run, params: SolverParams) -> Indices:
    whole = Piece(core.network, core.distance, first_tree(core, run, params.first_tree), run.seed, params)
    report = Reporter(whole.figures, run)
    with Workers(run) as workers:
        if needs_head_start(whole, workers):
            workers.supervise([partial(head_start, whole, workers)], report)
        workers.supervise([partial(split, whole, workers.stopped)], report)
        if params.stages.gradient:
            workers.supervise([partial(descend, piece, workers) for piece in whole.open_pieces()], report)
        for this_round in rounds(whole, run, params.schedule, report):
            turns = share_work(whole.open_pieces(), this_round, params.schedule)
            if run.on_ray:
                improve_remotely(turns, workers, report)
            else:
                workers.supervise([partial(improve, turn, workers) for turn in turns], report)
    report.record()
    run.removed = dict(whole.removed())
    return with_cheapest_parallels(core.network, whole.best_tree())
