"""Compiling or loading the kernels for limits before the clock starts. Instances without limits are spared it."""

from dataclasses import replace
from functools import cache

import numpy as np

from cdpg_pyg.graph.network import positions
from cdpg_pyg.solver.capacitated.annealing import Annealing, AnnealingParams
from cdpg_pyg.solver.capacitated.capacity_cuts import capacity_cuts
from cdpg_pyg.solver.capacitated.enumeration import enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import links_of, size_tree
from cdpg_pyg.solver.capacitated.narrowing import narrow
from cdpg_pyg.solver.capacitated.relaxation import quick_bound
from cdpg_pyg.solver.warm_up import tiny_instance


@cache
def warm_up_sizing() -> None:
    tiny = tiny_instance()
    instance = replace(tiny, max_flow=np.full(len(tiny.tail), 2.0))
    links = narrow(links_of(instance))
    network = links.network
    tree = np.insert(positions(network.head == 0), 0, -1)
    size_tree(links, tree)
    quick_bound(links)
    enumerate_trees(links, new_enumeration(links), 1.0)
    Annealing(links, 0, AnnealingParams()).run(tree, 100_000.0, lambda: 0.0, lambda _: None)
    capacity_cuts(network._replace(D=links.high), np.full(len(links.low), 0.01), 1, np.random.default_rng(0))
