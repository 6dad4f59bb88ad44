"""Each method of bounding with limits on its own. In a solve, enumeration would close small cases first."""

import math

import numpy as np

from cdpg_pyg.solver.capacitated.cutting import Cutting
from cdpg_pyg.solver.capacitated.enumeration import enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import links_of
from cdpg_pyg.solver.capacitated.params import CapacitatedParams
from cdpg_pyg.solver.capacitated.relaxation import Relaxation, RelaxationParams
from cdpg_pyg.solver.capacitated.solve import whole_problem
from cdpg_pyg.solver.capacitated.tightening import tighten_flows
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.run import Context, Run
from cdpg_pyg.solver.workers import Workers


def first_bound(part):
    return part.bound


def by_relaxation(part, steps=6):
    relaxation = Relaxation(part.links, 0, Stages(), RelaxationParams())
    for _ in range(steps):
        relaxation.step(part.upper_bound if part.cost < math.inf else math.inf, Run())
    return relaxation.bound


def _after_cuts(part):
    cutting = Cutting(part.links, part.upper_bound, 0)
    while not cutting.finished:
        cutting.cut(part.upper_bound, math.inf, lambda: False)
    return cutting


def by_cuts(part):
    return _after_cuts(part).bound


def by_branching(part):
    """After one round of cuts, so that HiGHS has something left to prove."""
    cutting = Cutting(part.links, part.upper_bound, 0)
    cutting.cut(part.upper_bound, math.inf, lambda: False)
    cutting.branch(part.tree if part.cost < math.inf else None, part.upper_bound, 1e10, Context())
    return cutting.bound


def by_enumeration(part):
    search = new_enumeration(part.links)
    search.best_cost[0] = part.upper_bound
    enumerate_trees(part.links, search, 1e8)
    return search.best_cost[0] if search.finished else 0.0


def bound_by(method, instance):
    """Infinite if it proves that no tree exists. No search runs, whose trees would cap a false bound."""
    links = tighten_flows(links_of(instance))
    if ((links.network.w > 0) & (np.diff(links.network.out_start) == 0)).any():
        return math.inf
    whole = whole_problem(links, None, 0, CapacitatedParams())
    whole.presolve(Workers(Run()))
    for part in whole.parts:
        part.raise_bound(method(part) * (1 - 1e-13))
    return whole.figures()[1]
