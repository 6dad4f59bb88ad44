"""Compiling or loading the solver's kernels before its clock starts, so that a time limit goes to the search."""

from functools import cache

import numpy as np

from cdpg_pyg.bounds.dual import relax
from cdpg_pyg.bounds.flow_model import usable_flows
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.prover import Prover
from cdpg_pyg.construct.greedy import greedy_tree
from cdpg_pyg.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.gradient.stage import GradientStage, Schedule
from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.network import lookup
from cdpg_pyg.graph.subnetworks import piece_labels, sorted_by
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.run import Run
from cdpg_pyg.search.forest import new_forest
from cdpg_pyg.search.graft import graft_tree
from cdpg_pyg.search.local import LocalSearch, SearchParams
from cdpg_pyg.search.regions import draw_cells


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
    instance = tiny_instance()
    network, _, _, (distance, shortest, order) = instance.core

    # A solve would close this instance long before it had used every kernel.
    def stop() -> bool:
        return False

    stage = GradientStage(network, Schedule(steps_per_round=2), 0)
    stage.advance(5)
    by_cost = sorted_by(network, network.C)
    tree = by_cost.tree_from(prune(network, shortest))
    search = LocalSearch(by_cost.network, distance, tree, 0, SearchParams())
    search.adopt([task() for task in search.plan_pass(1, 1, lambda: lambda: 0.0).tasks])
    graft_tree(new_forest(network, distance, shortest, 0), stage.best)
    piece_labels(network)
    greedy_tree(network, order, 1.0)
    cheapest_arborescence(network)
    merge_nearest_pairs(instance.core, Run(), MergingSettings())
    draw_cells(network, lookup(network.head, shortest), 2, np.random.default_rng(0))
    prover, incumbent = Prover(network, distance), Incumbent(network, stage.best)
    prover.ascend()
    prover.certify_ascent()
    prover.refine(incumbent, 1, stop)
    prover.try_subsets(incumbent, 1e9, stop)
    assert prover.certificate is not None
    usable_flows(relax(network, distance), prover.certificate, incumbent.cost, 0, stop)
