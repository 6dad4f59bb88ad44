"""Compiling or loading the solver's kernels before its clock starts, so that a time limit goes to the search."""

from functools import cache
from itertools import product

import numpy as np

from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.network import Indices, Network, lookup
from cdpg_pyg.graph.subnetworks import sorted_by
from cdpg_pyg.graph.tree import prune, with_cheapest_parallels
from cdpg_pyg.instance import Core, Instance
from cdpg_pyg.solver.bounds.cuts import level_cuts, violated_cuts
from cdpg_pyg.solver.bounds.incumbent import Incumbent
from cdpg_pyg.solver.bounds.inheritance import inherit
from cdpg_pyg.solver.bounds.prover import ProofParams, Prover
from cdpg_pyg.solver.bounds.subsets import solve_by_subsets
from cdpg_pyg.solver.bounds.usable_arcs import usable_by_any
from cdpg_pyg.solver.construct.first_tree import greedy_tree
from cdpg_pyg.solver.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.presolve.edit import new_edit
from cdpg_pyg.solver.presolve.reduction import Reduction
from cdpg_pyg.solver.presolve.rules import RULES, PresolveParams, View
from cdpg_pyg.solver.run import Context, Run
from cdpg_pyg.solver.search.crossover import cross_with
from cdpg_pyg.solver.search.forest import new_forest
from cdpg_pyg.solver.search.local import LocalSearch, SearchParams
from cdpg_pyg.solver.search.regions import draw_cells


@cache
def tiny_instance() -> Instance:
    """A generated complete graph, with sources and junctions. Making it runs the kernels that check input."""
    nodes, random = 12, np.random.RandomState(0)
    tail, head = np.argwhere(~np.eye(nodes, dtype=bool)).T
    C, D = random.uniform(1, 2, (2, len(tail)))
    C[head == 0] *= 10  # so that the shortest paths are not the best tree
    instance = Instance.from_edges(
        tail, head, C, D, np.resize([0.0, 1.0], nodes), np.arange(nodes) == 0, one_way=True
    )
    _ = instance.core
    return instance


@cache
def warm_up_solver() -> None:
    """A solve would close the tiny instance long before it had used every kernel."""
    core = tiny_instance().core
    _warm_up_trees(core)
    _warm_up_presolve(core.network, core.paths.parent_arc)
    _warm_up_proof(core)


def _warm_up_trees(core: Core) -> None:
    network, _, _, (distance, shortest, order) = core
    stage = GradientStage(network, Schedule(steps_per_round=2), 0)
    stage.advance(5)
    by_cost = sorted_by(network, network.C)
    search = LocalSearch(by_cost.network, distance, by_cost.tree_from(prune(network, shortest)), 0, SearchParams())
    search.adopt([task() for task in search.plan_pass(1, 1, Context().timer).tasks])
    cross_with(new_forest(network, distance, shortest, 0), stage.best)
    with_cheapest_parallels(network, greedy_tree(network, order, 1.0))
    cheapest_arborescence(network)
    merge_nearest_pairs(core, Run(), MergingSettings())
    draw_cells(network, lookup(network.head, shortest), 2, np.random.default_rng(0))


def _warm_up_presolve(network: Network, tree: Indices) -> None:
    steiner = network._replace(C=np.zeros(len(network.C)), D=np.zeros(len(network.C)))
    for rule, one in product(RULES, (network, steiner)):
        if one is steiner or not rule.steiner_only:
            rule.edit(View(one, PresolveParams()), new_edit(one))
    reduction = Reduction(network)
    reduction.apply("none", new_edit(network))
    reduction.surviving_arcs(reduction.expand(tree))


def _warm_up_proof(core: Core) -> None:
    network, context = core.network, Context()
    prover = Prover(network, core.distance, ProofParams(), context)
    incumbent = Incumbent(network, core.paths.parent_arc)
    prover.run_subgradient(incumbent, 50, context)
    potentials, nodes = prover.certificate.potentials, np.arange(len(network.w), dtype=np.int32)
    inherit(potentials, network.w, nodes, core.distance, core.distance)
    usable_by_any(network, prover.certificate, incumbent.cost, context.stop)
    solve_by_subsets(network, context.stop)
    level_cuts(network, potentials, 1)
    violated_cuts(network, np.zeros(len(network.C)), nodes[1:2], 1, 1)
