"""The tree that ``auto`` starts from: the best of the quick ones that there is time for."""

from dataclasses import dataclass

from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Core
from cdpg_pyg.solver.construct.greedy import greedy_tree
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
