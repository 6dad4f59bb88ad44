"""The tree that ``auto`` starts from: the best of the quick ones that there is time for."""

from dataclasses import dataclass

import numpy as np

from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.jit import kernel
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Core
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.solver.run import SECONDS_PER_WORK, Run


@dataclass(frozen=True)
class FirstTreeParams:
    """When merging is cut short, and what is tried instead.

    Attributes:
        visits_per_node: Merging visits a node 5 to 45 times, but hundreds where links to sources dwarf all others.
        spare_visits: Granted on top, so that small instances are never cut short.
        merging_work: What merging takes for each arc before it can be stopped.
        spanning_work: Likewise for the spanning tree.
        grace: The seconds by which those may overrun a time limit.
        little_routing: Below this share of J, a spanning tree is worth its time.
    """

    visits_per_node: int = 60
    spare_visits: int = 300_000
    merging_work: float = 8
    spanning_work: float = 20
    grace: float = 0.1
    little_routing: float = 0.1


def first_tree(core: Core, run: Run, params: FirstTreeParams) -> Indices:
    network, tree, cut_short = core.network, core.paths.parent_arc, True

    def has_time_for(work: float) -> bool:
        return work * len(network.head) * SECONDS_PER_WORK < max(run.remaining(), 0) + params.grace

    if has_time_for(params.merging_work):
        visits = params.visits_per_node * len(core.node) + params.spare_visits
        merged, cut_short = merge_nearest_pairs(core, run, MergingSettings(), visits)
        tree = merge_trees(network, merged, tree)
    if cut_short:
        idle_flow = typical_flow(float(network.w.sum()), len(core.node))
        tree = merge_trees(network, tree, greedy_tree(network, core.paths.order, idle_flow))
        is_mostly_construction = network.w @ core.distance < params.little_routing * tree_cost(network, tree)
        if is_mostly_construction and has_time_for(params.spanning_work):
            tree = merge_trees(network, tree, prune(network, cheapest_arborescence(network)))
    return tree if run.warm_start is None else merge_trees(network, run.warm_start, tree)


@kernel
def greedy_tree(network: Network, order: Indices, idle_flow: float) -> Indices:
    """In ``order``, near to far, each node joins an earlier one in the way that is cheapest for its own demand.

    A junction plans for ``idle_flow``, and whoever joins it pays for its way to the first source.
    """
    tree = np.full(len(order), NONE, np.int32)
    distance, opening = np.full(len(order), np.inf), np.zeros(len(order))
    distance[ROOT] = 0.0
    for node in order[1:]:
        flow, least = network.w[node] if network.w[node] > 0 else idle_flow, np.inf
        for arc in range(network.out_start[node], network.out_start[node + 1]):
            head = network.head[arc]
            cost = network.C[arc] + opening[head] + flow * (network.D[arc] + distance[head])
            if cost < least:
                tree[node], least = arc, cost
        arc = tree[node]
        distance[node] = network.D[arc] + distance[network.head[arc]]
        opening[node] = 0.0 if network.w[node] > 0 else network.C[arc] + opening[network.head[arc]]
    return tree
