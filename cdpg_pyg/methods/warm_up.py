"""Compiling or loading a method's kernels before its clock starts, so that a time limit goes to the search."""

from functools import cache
from pkgutil import resolve_name

from cdpg_pyg.methods import USERS_OWN, find_method
from cdpg_pyg.solution import evaluate_tree
from cdpg_pyg.solver.bounds.dual import first_arc_costs
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.warm_up import tiny_instance, warm_up_solver


@cache
def warm_up(method: str, device: str = "cpu") -> None:
    instance = tiny_instance()
    network, _, _, (distance, shortest, _) = instance.core
    first_arc_costs(network, distance)
    evaluate_tree(instance, instance.tree_from_core(merge_trees(network, shortest, shortest)))
    row = find_method(method)
    if row.is_solver:
        warm_up_solver()
    elif row is not USERS_OWN:
        resolve_name(row.path)(instance, Run(device=device), **row.briefly)
