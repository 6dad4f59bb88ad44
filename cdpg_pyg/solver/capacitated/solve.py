"""From an instance with limits to the loop, and back."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cdpg_pyg.errors import NoTreeFoundError
from cdpg_pyg.graph.blocks import find_blocks, with_demand_behind
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, build_network, lookup, positions
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.solution import Solution
from cdpg_pyg.solver.capacitated.impossible import indivisible, refuse_if_evidently_impossible
from cdpg_pyg.solver.capacitated.links import Links, links_built, links_of, merge_sized, on_network, size_tree
from cdpg_pyg.solver.capacitated.params import SCHEDULE, CapacitatedParams
from cdpg_pyg.solver.capacitated.proof import can_be_modelled
from cdpg_pyg.solver.capacitated.relaxation import quick_bound
from cdpg_pyg.solver.capacitated.subproblem import Capacitated
from cdpg_pyg.solver.capacitated.tightening import tighten_flows
from cdpg_pyg.solver.construct.completion import complete_tree
from cdpg_pyg.solver.loop import search_and_bound
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.workers import Workers

PLAN_CUT_WORK = 300_000_000  # for all subproblems together: a few seconds
WORK_PER_ROUND = 1_000_000  # of cuts, beside the LP's own, which is next to nothing in a tiny subproblem
WORK_PER_SIZE = 20_000  # with less, the LP does not get as far as dual ascent

warm_up = Capacitated.warm_up


def solve(instance: Instance, run: Run, stages: Stages, effort: float, is_exact: bool = False) -> Indices:
    """Raises ``InfeasibleError`` if no tree exists, and ``NoTreeFoundError`` if it has found none."""
    given = links_of(instance)
    links = tighten_flows(given)
    run.removed = {"flow ranges": len(given.sizes.C) - len(links.sizes.C)}
    stranded = positions((links.network.w > 0) & (np.diff(links.network.out_start) == 0))
    if len(stranded):
        refuse_if_evidently_impossible(instance, given, run.should_stop)
        raise indivisible(instance, given, stranded)
    start = None if run.warm_start is None else links_built(links, instance.core.network, run.warm_start)
    whole = whole_problem(links, start, run.seed, CapacitatedParams(stages))
    if run.warm_start is not None:
        run.report(tree_cost(instance.core.network, run.warm_start))
    elif whole.cost == math.inf:
        refuse_if_evidently_impossible(instance, given, run.should_stop)

    tree = search_and_bound(whole, run, replace(SCHEDULE, effort=effort, always_thorough=run.gap == 0))

    sized = size_tree(whole.links, tree)
    if sized.cost.sum() < math.inf:
        return lookup(whole.links.sizes.arc, sized.size)
    if run.warm_start is not None:
        return run.warm_start
    if len(whole.impossible_nodes()):
        raise indivisible(instance, given, whole.impossible_nodes())
    advice = "the search was interrupted" if run.interrupted else "give it a time limit, or a longer one"
    raise NoTreeFoundError(
        f"none found in time: after {run.elapsed():.3g} s no network keeps to the limits, though one may exist; "
        f"{advice}"
    )


def whole_problem(links: Links, start: Floats | None, seed: int, params: CapacitatedParams) -> Capacitated:
    """``start`` is 1 at the links of a tree to start from. Every source must have a path to the root."""
    if params.stages.presolve:
        links, origin = _hang_blocks_on_root(links)
        start = None if start is None else start[origin]
    whole = Capacitated(links, _first_tree(links, start), 0.0, seed, params)
    whole.raise_bound(float(whole.first_bounds.sum()))
    return whole


def plan_bound(instance: Instance, plan: Solution) -> float:
    """The bound that ``evaluate`` gives a plan, at a fixed small effort. Cuts see tight limits; ascent hardly."""
    links, params = tighten_flows(links_of(instance)), CapacitatedParams()
    start = links_built(links, instance.core.network, instance.tree_to_core(plan.parent_arc, plan.served))
    whole = whole_problem(links, start, 0, params)
    # HiGHS keeps one thread count for each thread that calls it, so it must not meet the user's on theirs.
    with Workers(Run()) as workers:
        workers.supervise([partial(_bound_briefly, whole, workers)], lambda: None)
    return whole.figures()[1]


def _bound_briefly(whole: Capacitated, workers: Workers) -> None:
    whole.presolve(workers)
    work = float(PLAN_CUT_WORK)
    for part in reversed(whole.parts):
        if workers.stopped():
            return
        part.raise_bound(quick_bound(part.links))
        is_affordable = WORK_PER_SIZE * len(part.links.sizes.C) < work
        if part.is_open and is_affordable and can_be_modelled(part.links, part.params):
            work -= _cut(part, work, workers.stopped)


def _cut(part: Capacitated, work: float, stop: Callable[[], bool]) -> float:
    """Return the work done."""
    from cdpg_pyg.solver.capacitated.cutting import Cutting  # SciPy and HiGHS are slow to import

    cutting, done = Cutting(part.links, part.upper_bound, 0), 0.0
    while done < work and part.is_open and not cutting.finished and not stop():
        done += WORK_PER_ROUND + cutting.cut(part.upper_bound, work - done, stop)[1]
        part.raise_bound(cutting.bound)
    return done


def _hang_blocks_on_root(links: Links) -> tuple[Links, Indices]:
    """All demand behind a cut vertex passes it, whatever is built. So each block hangs on the root in place of
    that vertex, which takes over its demand."""
    network, blocks = links.network, find_blocks(links.network)
    tail = np.where(blocks.cut_vertex[network.head] == network.tail, np.int32(NONE), network.tail)
    head = np.where(blocks.cut_vertex[network.tail] == network.head, np.int32(ROOT), network.head)
    w = with_demand_behind(blocks, network.w)
    w[ROOT] = 0.0
    hung, origin = build_network(tail, head, network.C, network.D, w)
    return on_network(links, hung, origin), origin


def _first_tree(links: Links, start: Floats | None) -> Indices:
    """Cheap paths, or where those overload, the fewest links: that spreads the flow, and forgoes prizes."""
    network = links.network
    tree = complete_tree(network, np.zeros(len(links.low)))
    tree = merge_sized(links, tree, shortest_paths(network, np.ones(len(links.low))).parent_arc)
    if start is None:
        return tree
    return merge_sized(links, complete_tree(network, start), tree)
