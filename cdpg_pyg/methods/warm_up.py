"""Compiling or loading a method's kernels before its clock starts, so that a time limit goes to the search."""

from functools import cache

from cdpg_pyg.methods import METHODS, find_method
from cdpg_pyg.solution import evaluate_tree
from cdpg_pyg.solver.bounds.first_arc import first_arc_costs
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.warm_up import tiny_instance, warm_up_solver

_BRIEFLY = {"cdpg": {"epochs": 16}, "ga": {"generations": 1}} | {
    method: {"epochs": 1} for method in ("paper", "cdpg-n", "cdpg-gs", "cdpg-mep")
}


@cache
def warm_up(method: str, device: str = "cpu") -> None:
    instance = tiny_instance()
    network, _, _, (distance, shortest, _) = instance.core
    first_arc_costs(network, distance)
    evaluate_tree(instance, instance.tree_from_core(merge_trees(network, shortest, shortest)))
    if method in ("auto", "exact"):
        warm_up_solver()
    elif method in METHODS:
        find_method(method)(instance, Run(device=device), **_BRIEFLY.get(method, {}))
