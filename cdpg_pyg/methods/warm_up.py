"""Compiling or loading a method's kernels before its clock starts, so that a time limit goes to the search."""

from functools import cache

import numpy as np
import torch
from torch_geometric.data import Data

from cdpg_pyg.bounds.dual import relax
from cdpg_pyg.bounds.first_arc import first_arc_costs
from cdpg_pyg.bounds.flow_model import usable_flows
from cdpg_pyg.bounds.incumbent import Incumbent
from cdpg_pyg.bounds.prover import Prover
from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.network import lookup
from cdpg_pyg.graph.subnetworks import piece_labels, sorted_by
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods import METHODS, find_method
from cdpg_pyg.run import Run
from cdpg_pyg.search.forest import new_forest
from cdpg_pyg.search.gradient import GradientStage, Schedule
from cdpg_pyg.search.graft import graft_tree
from cdpg_pyg.search.greedy import greedy_tree
from cdpg_pyg.search.local import LocalSearch
from cdpg_pyg.search.merge import merge_trees
from cdpg_pyg.search.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.search.regions import draw_cells
from cdpg_pyg.solution import price

_BRIEFLY = {"cdpg": {"epochs": 16}, "ga": {"generations": 1}} | {
    method: {"epochs": 1} for method in ("paper", "cdpg-n", "cdpg-gs", "cdpg-mep")
}


@cache
def tiny_instance() -> Instance:
    """A generated complete graph, with sources and junctions. Making it runs the kernels that check input."""
    nodes, random = 12, np.random.RandomState(0)
    edge_index = torch.from_numpy(np.argwhere(~np.eye(nodes, dtype=bool)).T)
    C, D = torch.from_numpy(random.uniform(1, 2, (2, edge_index.size(1))))
    C[edge_index[1] == 0] *= 10  # so that the shortest paths are not the best tree
    w = (torch.arange(nodes) % 2).double()
    return Instance.from_data(Data(edge_index=edge_index, C=C, D=D, w=w, root_index=torch.tensor([0])))


@cache
def warm_up(method: str) -> None:
    instance = tiny_instance()
    network, _, _, (distance, shortest, order) = instance.core
    first_arc_costs(network, distance)
    price(instance, instance.tree_from_core(merge_trees(network, shortest, shortest)))
    if method not in ("auto", "exact"):
        if method in METHODS:
            find_method(method)(instance, Run(), **_BRIEFLY.get(method, {}))
        return

    # A solve would close this instance long before it had used every kernel.
    def stop() -> bool:
        return False

    stage = GradientStage(network, Schedule(steps_per_round=2), 0)
    stage.advance(5)
    by_cost = sorted_by(network, network.C)
    tree = by_cost.tree_from(prune(network, shortest))
    search = LocalSearch(by_cost.network, distance, tree, [0])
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
