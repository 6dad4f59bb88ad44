"""The labels that the model learns from."""

import numpy as np

from cdpg_pyg.graph.network import NONE, Floats, Indices, Network, lookup
from cdpg_pyg.graph.subnetworks import sorted_by
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.solver.search.anneal import AnnealingParams, Trial, anneal
from cdpg_pyg.solver.search.crossover import cross_with
from cdpg_pyg.solver.search.forest import new_forest

WORK_PER_NODE = 2000  # of the teacher's annealing
HEAT = 0.3


class Teacher:
    """Labels a tree with what a short local search makes of it.

    The solver's best tree costs far more and is no better a label. It may differ from the present one everywhere,
    for reasons that no node can see.
    """

    def __init__(self, network: Network, distance: Floats) -> None:
        self._by_cost, self._distance = sorted_by(network, network.C), distance

    def __call__(self, tree: Indices, seed: int) -> Indices:
        """A pruned tree that differs from this one only where that is a gain."""
        network = self._by_cost.network
        tree = prune(network, self._by_cost.tree_from(tree))
        trial = Trial(WORK_PER_NODE * float(np.count_nonzero(tree != NONE)), HEAT, seed)
        annealed = anneal(network, self._distance, tree, trial, AnnealingParams(), lambda: 0.0)
        forest = new_forest(network, self._distance, tree, 0, turnable=False)
        cross_with(forest, prune(network, annealed))
        return lookup(self._by_cost.arc, forest.node["parent_arc"])
