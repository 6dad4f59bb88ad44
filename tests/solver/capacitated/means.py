"""Each means of bounding with limits on its own. In a solve, enumeration would close small cases first."""

import math

import numpy as np

from cdpg_pyg.solver.bounds.means import Means
from cdpg_pyg.solver.capacitated.cutting import Cutting
from cdpg_pyg.solver.capacitated.enumeration import enumerate_trees, new_enumeration
from cdpg_pyg.solver.capacitated.links import links_of
from cdpg_pyg.solver.capacitated.narrowing import narrow
from cdpg_pyg.solver.capacitated.relaxation import Relaxation, RelaxationParams
from cdpg_pyg.solver.capacitated.split import Split
from cdpg_pyg.solver.params import Stages
from cdpg_pyg.solver.run import Run


def first_bound(piece):
    return piece.bound


def by_relaxation(piece, steps=6):
    relaxation = Relaxation(piece.links, 0, Stages(), RelaxationParams())
    for _ in range(steps):
        relaxation.step(piece.upper_bound if piece.has_tree else math.inf, Run())
    return relaxation.bound


def _after_cuts(piece):
    cutting = Cutting(piece.links, piece.upper_bound, 0)
    while not cutting.finished:
        cutting.cut(piece.upper_bound, math.inf, lambda: False)
    return cutting


def by_cuts(piece):
    return _after_cuts(piece).bound


def by_branching(piece):
    """After one round of cuts, so that HiGHS has something left to prove."""
    cutting = Cutting(piece.links, piece.upper_bound, 0)
    cutting.cut(piece.upper_bound, math.inf, lambda: False)
    cutting.branch(piece.tree if piece.has_tree else None, piece.upper_bound, 1e10, Means())
    return cutting.bound


def by_enumeration(piece):
    search = new_enumeration(piece.links)
    search.best_cost[0] = piece.upper_bound
    enumerate_trees(piece.links, search, 1e8)
    return search.best_cost[0] if search.finished else 0.0


def bound_by(means, instance):
    """Infinite if it proves that no tree exists. No search runs, whose trees would cap a false bound."""
    links = narrow(links_of(instance))
    if ((links.network.w > 0) & (np.diff(links.network.out_start) == 0)).any():
        return math.inf
    whole = Split(links, None, by_blocks=True)
    whole.make_pieces(lambda: False)
    for piece in whole.pieces:
        piece.raise_bound(means(piece) * (1 - 1e-13))
    return math.inf if len(whole.impossible_nodes()) else whole.figures()[1]
