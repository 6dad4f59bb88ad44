"""``auto`` and ``exact`` with limits: narrow the sizes, split into pieces, and take rounds of search and bound."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from cdpg_pyg.errors import NoTreeFoundError, check_positive
from cdpg_pyg.graph.network import Indices, positions
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.capacitated.impossible import indivisible, refuse_if_evidently_impossible
from cdpg_pyg.solver.capacitated.links import Links, links_built, links_of
from cdpg_pyg.solver.capacitated.narrowing import narrow
from cdpg_pyg.solver.capacitated.params import SizingParams
from cdpg_pyg.solver.capacitated.split import Split
from cdpg_pyg.solver.capacitated.turn import Turns
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.report import Reporter
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.schedule import has_stalled
from cdpg_pyg.solver.workers import Workers


def auto(instance: Instance, run: Run, effort: float = 1.0, **options: Any) -> Indices:
    check_positive("effort", effort)
    return solve(instance, run, SizingParams(effort, stages=settings_from(Stages, options)))


def exact(instance: Instance, run: Run, **options: Any) -> Indices:
    run.gap = run.gap or 0.0
    return solve(instance, run, SizingParams(stages=settings_from(Stages, options)))


def solve(instance: Instance, run: Run, params: SizingParams) -> Indices:
    """Raises ``InfeasibleError`` if no tree exists, and ``NoTreeFoundError`` if it has found none."""
    links = links_of(instance)
    whole = _split(instance, links, run, params)
    if whole.figures()[0] == math.inf and run.warm_start is None:
        refuse_if_evidently_impossible(instance, links)
    if run.warm_start is not None:
        run.report(tree_cost(instance.core.network, run.warm_start))
    whole.make_pieces(run.should_stop)
    report, seeds = Reporter(whole.figures, run), np.random.default_rng(run.seed)
    with Workers(run) as workers:
        everyone = [Turns(piece, int(seeds.integers(2**62)), params, workers) for piece in whole.pieces]
        for work_per_node, thorough in _rounds(whole, run, params, report):
            waiting = [turns for turns in everyone if turns.piece.is_open]
            tasks = [partial(turns.take, work_per_node * len(turns.piece.tree), thorough) for turns in waiting]
            workers.supervise(tasks, report)
    report.record()
    if whole.figures()[0] < math.inf:
        return whole.best_tree()
    if run.warm_start is not None:
        return run.warm_start
    if len(nodes := whole.impossible_nodes()):
        raise indivisible(instance, links, nodes)
    advice = "give it a time limit, or a longer one" if not run.interrupted else "the search was interrupted"
    raise NoTreeFoundError(
        f"none found in time: after {run.elapsed():.3g} s no network keeps to the limits, though one may exist; "
        f"{advice}"
    )


def _split(instance: Instance, links: Links, run: Run, params: SizingParams) -> Split:
    narrowed = narrow(links)
    run.removed = {"flow ranges": len(links.sizes.C) - len(narrowed.sizes.C)}
    network = narrowed.network
    if len(stranded := positions((network.w > 0) & (np.diff(network.out_start) == 0))):
        refuse_if_evidently_impossible(instance, links)
        raise indivisible(instance, links, stranded)
    share = None if run.warm_start is None else links_built(narrowed, instance.core.network, run.warm_start)
    return Split(narrowed, share, params.stages.presolve)


def _rounds(whole: Split, run: Run, params: SizingParams, report: Reporter) -> Iterator[tuple[float, bool]]:
    """The work for each node of the open pieces, and whether HiGHS may branch."""
    gaps = []
    for number in count():
        done = (2**number - 1) / (2**params.standard_rounds - 1)
        cost, bound = report.record(done)
        nodes = sum(len(piece.tree) for piece in whole.pieces if piece.is_open)
        if run.should_stop() or run.gap_is_met() or not nodes or len(whole.impossible_nodes()):
            return
        if done >= 1 and run.time_limit is None:
            gaps.append(cost - bound)
            if has_stalled(gaps, params.patience, params.progress) or (run.gap is None and cost < math.inf):
                return
        work = params.effort * max(params.work_per_node, params.least_work / nodes) * 2.0 ** min(number, 30)
        yield work, done >= 1 or run.gap == 0
