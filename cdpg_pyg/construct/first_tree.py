"""The tree that ``auto`` starts from: the best of the quick ones that there is time for."""

from cdpg_pyg.construct.greedy import greedy_tree
from cdpg_pyg.construct.merge import merge_trees
from cdpg_pyg.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.graph.arborescence import cheapest_arborescence
from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Core
from cdpg_pyg.run import SECONDS_PER_WORK, Run

# Merging visits a node 5 to 45 times, but hundreds where links to sources dwarf all others.
MERGING_VISITS, SPARE_VISITS = 60, 300_000
MERGING_WORK, SPANNING_WORK = 8, 20  # for each arc, and not to be cut short
GRACE = 0.1  # seconds past the time limit
LITTLE_ROUTING = 0.1  # of J; below it, a spanning tree is worth its time


def first_tree(core: Core, run: Run) -> Indices:
    network, tree, cut_short = core.network, core.paths.parent_arc, True

    def has_time_for(work: float) -> bool:
        return work * len(network.head) * SECONDS_PER_WORK < max(run.remaining(), 0) + GRACE

    if has_time_for(MERGING_WORK):
        visits = MERGING_VISITS * len(core.node) + SPARE_VISITS
        merged, cut_short = merge_nearest_pairs(core, run, MergingSettings(), visits)
        tree = merge_trees(network, merged, tree)
    if cut_short:
        idle_flow = typical_flow(float(network.w.sum()), len(core.node))
        tree = merge_trees(network, tree, greedy_tree(network, core.paths.order, idle_flow))
        if network.w @ core.distance < LITTLE_ROUTING * tree_cost(network, tree) and has_time_for(SPANNING_WORK):
            tree = merge_trees(network, tree, prune(network, cheapest_arborescence(network)))
    return tree if run.warm_start is None else merge_trees(network, run.warm_start, tree)
